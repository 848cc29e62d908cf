import json
import re
import sys

from tests.processes import run
from tests.servers import ADMIN_TOKEN, ok, week

CHECKS = (
    "not_a_server_error,status_code_conformance,content_type_conformance,"
    "response_headers_conformance,response_schema_conformance"
)
# Its command, with fewer garbage collections.
SCHEMATHESIS = """
import gc
gc.set_threshold(200_000)
from schemathesis.cli import schemathesis
schemathesis()
"""
NAMES = {
    "study": ["texas"],
    "round": [week(0), week(1)],
    "reporter": ["b"],
    "reader": ["reader"],
    "expert": ["c"],
    "name": ["staff"],
}


def fuzz(server, folder, token, *selection):
    """Most requests name a real study, so that they get past the 404."""
    config = "".join(
        f"[dictionaries.{name}]\nvalues = {json.dumps(values)}\n" for name, values in NAMES.items()
    )
    config += "[parameters]\n" + "".join(
        f'"path.{name}" = {{ dictionary = "{name}", probability = 0.8 }}\n' for name in NAMES
    )
    (folder / "schemathesis.toml").write_text(config)
    done = run(
        *(sys.executable, "-c", SCHEMATHESIS),
        *("run", f"{server.url}/openapi.json", "--checks", CHECKS),
        *("--header", f"Authorization: Bearer {token}", "--phases", "examples,coverage,fuzzing"),
        *("--max-examples", 15, "--seed", 1, "--suppress-health-check", "all"),
        *("--request-timeout", 120, *selection),
        cwd=folder,
        NO_PROXY="*",
    )
    assert int(re.search(r"(\d+) generated", done.stdout)[1]) > 100


def writes_not_reached(server):
    """The routes that change something, and past whose token check no request has got."""
    reached = {
        (sample.labels["method"].lower(), sample.labels["route"])
        for family in server.app.state.metrics.requests.collect()
        for sample in family.samples
        if sample.labels["status"] not in ("401", "403", "405")
    }
    paths = ok(server.get("/openapi.json"))["paths"]
    return {(method, path) for path in paths for method in paths[path] if method != "get"} - reached


def test_schemathesis_finds_no_5xx_and_no_answer_outside_the_schema(server, tmp_path):
    token = server.study("texas")["a"]
    server.reader("texas")
    ok(server.post("/v1/admin/studies/texas/staff", {"id": "staff", "role": "coordinator"}))
    # A closed round and an open one, so that there is something to amend, void and review.
    ok(server.report(token, 0, {"a": 0.2}, study="texas"))
    ok(server.close(0, "texas"))
    server.app.state.metrics.requests.clear()
    fuzz(server, tmp_path, token, "--include-path-regex", "^/v1/studies")
    last = ("end_study", "delete_study")
    skipping = [part for name in last for part in ("--exclude-operation-id", name)]
    fuzz(server, tmp_path, ADMIN_TOKEN, "--include-path-regex", "^/(v1/admin|[a-z]+$)", *skipping)
    fuzz(server, tmp_path, ADMIN_TOKEN, "--include-path-regex", r"/end$|studies/.study.$|/experts")
    assert writes_not_reached(server) == set()


def test_every_operation_is_described_and_the_page_needs_no_other_host(sqlite_server):
    schema = ok(sqlite_server.get("/openapi.json"))
    for path, methods in schema["paths"].items():
        for operation in methods.values():
            assert operation["description"]
            assert ("security" in operation) == path.startswith("/v1/")
    assert schema["components"]["schemas"]["Standings"]["properties"]["total"]["description"]
    assert "HTTPValidationError" not in schema["components"]["schemas"]
    assert "://" not in sqlite_server.get("/docs").text
