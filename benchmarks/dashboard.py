"""Each page of a large study's dashboard, against the same page of a small one's. On loopback."""

import html
import re
import tempfile
from argparse import ArgumentParser
from concurrent.futures import ThreadPoolExecutor
from functools import partial

from benchmarks import season
from benchmarks.measure import best_seconds, report
from tests.databases import KINDS
from tests.processes import ServerProcess
from tests.servers import ADMIN_TOKEN

SMALL, WEEKS, VIEWS = 500, 3, 20
STUDIES = "/dashboard/studies"


def pages(server):
    """One address of each kind that the small study's links lead to."""
    found, waiting = {}, [""]
    while waiting:
        link = waiting.pop(0)
        kind = re.sub(r"hospital-\d+|[\d-]{2,}|\d", "…", link)
        if kind in found or link.count("=") > 1 or re.search(r"\.(csv|json|png|svg)", link):
            continue
        found[kind] = link
        text = view(server, "small", link).text
        waiting += map(html.unescape, re.findall(rf'href="{STUDIES}/small([^"#]*)', text))
    return found


def view(server, study, link):
    return server.http.get(f"{STUDIES}/{study}{link}", follow_redirects=True).raise_for_status()


def measure(folder, url, hospitals):
    for study, count in (("small", SMALL), ("large", hospitals)):
        season.study_under_way(url, study, count, WEEKS, public=True)
    with ServerProcess(folder, url) as server, ThreadPoolExecutor(VIEWS) as pool:
        server.wait()
        list(pool.map(lambda _: view(server, "large", ""), range(VIEWS)))
        report(f"Peak memory after {VIEWS} views at once, MB", server.peak_bytes() / 1e6)
        server.http.post("/dashboard/sign-in", data={"token": ADMIN_TOKEN})
        for kind, link in pages(server).items():
            views = (partial(view, server, study, link) for study in ("large", "small"))
            large, small = best_seconds(*views, repeats=7)
            name = f"{kind or 'The first page'}: {hospitals:,} hospitals / {SMALL}"
            report(name, large / small, at_most=2, detail=f"{1e3 * large:.0f} ms")


def main():
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("--hospitals", type=int, default=50_000)
    parser.add_argument("--database", choices=KINDS, help="only this one")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        for url in season.databases(folder, options.database):
            measure(folder, url, options.hospitals)


if __name__ == "__main__":
    main()
