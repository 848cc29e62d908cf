"""The paper's Figure 1: trade-off curves and δ(ε), as bounds and as simulated."""

from dataclasses import replace
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from hushcast_server.accounting import findings
from hushcast_server.accounting.figures import Curve, Series
from hushcast_server.accounting.question import Batching, Setting
from hushcast_server.accounting.statement import unit
from hushcast_shared.gdp import epsilon_for_delta

# Okabe and Ito's colours, which colour-blind readers can tell apart.
_COLOURS = ("#0072B2", "#D55E00", "#009E73")


def draw_amplification(setting: Setting, batching: Batching, runs: int, path: Path) -> None:
    """Draw the batching's round, and those a tenth and a hundredth as far into the study."""
    figure = Figure(figsize=(11, 6), layout="constrained")
    left, right = figure.subplots(1, 2)

    def draw(curve: Curve, colour: str, style: str) -> None:
        label = f"{curve.label} ({curve.kind})"
        _draw_series(left, curve.trade_off, colour, style, label)
        _draw_series(right, curve.profile, colour, style, None)

    left.plot([0, 1], [1, 0], ":", color="grey", label="Perfect privacy")
    local = findings.local(setting).curve()
    draw(local, "black", "--")
    numbers = sorted({max(1, batching.round_number // part) for part in (100, 10, 1)})
    for number, colour in zip(numbers, _COLOURS, strict=False):
        earlier = replace(batching, round_number=number)
        draw(findings.amplified(setting, earlier).curve(), colour, "-")
        if runs:
            draw(findings.simulated(setting, earlier, runs).curve(), colour, "-.")

    left.set(xlabel="False-alarm rate", ylabel="Miss rate", xlim=(0, 1), ylim=(0, 1))
    left.set_title("The best attacker's errors (higher is more private)")
    top = local.profile.y[0]
    right.set(xlabel="ε", ylabel="δ", yscale="log", ylim=(top / 1e4, min(1.0, 2 * top)))
    right.set_xlim(0, min(epsilon_for_delta(setting.mu, top / 1e4), local.profile.x[-1]))
    right.set_title("δ at each ε (lower is more private)")
    algorithm = batching.algorithm
    figure.suptitle(
        f"RW-AdaBatch at μ = {setting.mu:g}: {batching.experts:,} experts, noise "
        f"{algorithm.noise_scale:.4g}, tolerance {algorithm.tolerance:g}, {algorithm.rule} rule\n"
        f"Unit: {unit(setting.noise, 1)}\nLocal: against {findings.SERVER}. "
        f"Amplified: against {findings.OBSERVER}, if the server is honest.",
        fontsize="medium",
    )
    title = "Shading: 95% confidence bands" if runs else None
    figure.legend(loc="outside lower center", ncols=2, frameon=False, title=title)
    figure.savefig(path, dpi=150)


def _draw_series(axes: Axes, series: Series, colour: str, style: str, label: str | None) -> None:
    axes.plot(series.x, series.y, style, color=colour, label=label, linewidth=1.3)
    if series.low and series.high:
        axes.fill_between(series.x, series.low, series.high, color=colour, alpha=0.15, linewidth=0)
