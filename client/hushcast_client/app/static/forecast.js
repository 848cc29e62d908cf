// The hospital's own trend and forecast, as a chart and a table.

import { $, action, call, card, el, fill, paragraphs, show, table, tile } from "./page.js";

const LATE = "A late report, a correction or a withdrawal shows here after the next close.";

export async function openForecast({ studies }) {
  const subjects = studies.flatMap((study) => study.hospitals.map((hospital) => ({ study, hospital })));
  const name = ({ study, hospital }) => (study.hospitals.length > 1 ? `${study.title}, ${hospital}` : study.title);
  const select = fill($("#subject"), subjects.map((each) => new Option(name(each))));
  select.hidden = subjects.length < 2;
  const load = async () => {
    const subject = subjects[select.selectedIndex];
    fill($("#trend"));
    const trend = await call("/trend", { study: subject.study.id, hospital: subject.hospital });
    // The choice may have moved on while the server answered.
    if (subject !== subjects[select.selectedIndex]) return load();
    fill($("#trend"), trend.absent ? el("p", { className: "empty" }, trend.absent) : describe(trend, name(subject)));
  };
  select.onchange = action(load);
  show("forecast");
  await load();
}

function describe(trend, name) {
  const { unit, period, past, ahead, outlook, is_stale } = trend;
  const figure = (point) => tile(`${point.kind.split(",")[0]} for the ${period} of ${point.round}`, point.text, el("p", {}, `${unit}, likely ${point.range}`));
  const stale = is_stale && el("p", {}, `Out of date, as that ${period} is over`);
  const rows = [...past, ...ahead].reverse().map((point) => [point.round, point.kind, point.text, point.range]);
  return [
    el("div", { className: "tiles" }, figure(past.at(-1)), outlook && [figure(ahead[0]), tile("Direction", outlook.direction, stale)]),
    card(
      el("h2", {}, `${unit}: ${name}`),
      chart(trend),
      el("p", { className: "legend" }, el("span", { className: "estimate" }, "Estimate"), el("span", { className: "forecast" }, "Forecast"), "Shading is the 90% range."),
      paragraphs([`The server works these out from noisy reports, so they differ from your true counts. ${outlook?.basis ?? ""}`, LATE], "fine"),
      el("details", {}, el("summary", {}, "The figures as a table"), table("Trend and forecast", ["From", "Kind", unit, "90% range"], rows)),
    ),
  ];
}

function svg(tag, attributes, ...children) {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  return fill(node, children);
}

// Positions are percentages, so labels keep their size at any width.
function chart({ unit, is_share, past, ahead }) {
  const points = [...past, ...ahead];
  const highest = Math.max(...points.map((point) => point.high), 1e-6);
  const power = 10 ** Math.floor(Math.log10(highest / 5));
  const step = [1, 2, 5, 10].map((each) => each * power).find((each) => each * 5 >= highest) ?? highest;
  const steps = Math.ceil(highest / step);
  const x = (point) => (100 * points.indexOf(point)) / Math.max(points.length - 1, 1);
  const y = (value) => 100 - (100 * Math.max(value, 0)) / (steps * step);
  const path = (some, key) => some.map((point) => `${x(point)},${y(point[key])}`).join(" ");
  const curve = (some, kind) => svg(
    "g",
    { class: kind },
    svg("polygon", { points: `${path(some, "high")} ${path([...some].reverse(), "low")}` }),
    svg("polyline", { points: path(some, "middle") }),
  );
  const grid = Array.from({ length: steps + 1 }, (_, index) => index * step).map((value) => [
    svg("line", { x1: 0, x2: "100%", y1: `${y(value)}%`, y2: `${y(value)}%` }),
    svg("text", { x: -8, y: `${y(value)}%`, dy: 4, "text-anchor": "end" },
      value.toLocaleString("en", { style: is_share ? "percent" : "decimal", maximumSignificantDigits: 3 })),
  ]);
  const dates = [...new Set([points[0], points[Math.floor((points.length - 1) / 2)], points.at(-1)])].map((point) =>
    svg("text", { x: `${x(point)}%`, y: "100%", dy: 20, "text-anchor": { 0: "start", 100: "end" }[x(point)] ?? "middle" }, point.round));
  const dots = points.map((point) => svg(
    "circle",
    { class: ahead.includes(point) ? "forecast" : "estimate", cx: `${x(point)}%`, cy: `${y(point.middle)}%`, r: 3.5 },
    svg("title", {}, `${point.round}: ${point.text} (${point.range})`),
  ));
  const curves = svg("svg", { viewBox: "0 0 100 100", preserveAspectRatio: "none" }, curve(past, "estimate"), curve([past.at(-1), ...ahead], "forecast"));
  const label = `${unit} over time. The table below has the figures.`;
  return el("div", { className: "chart" }, svg("svg", { role: "img", "aria-label": label }, grid, dates, curves, dots));
}
