"""Schemathesis's command, which also sends each case to a twin of the server.

Making a case costs four times as much as sending it, so both databases share the making.
"""

import gc
import os

import schemathesis
from schemathesis.checks import not_a_server_error
from schemathesis.cli import schemathesis as command
from schemathesis.specs.openapi import checks

CHECKS = [
    not_a_server_error,
    checks.status_code_conformance,
    checks.content_type_conformance,
    checks.response_headers_conformance,
    checks.response_schema_conformance,
]


@schemathesis.check
def both_conform(context, response, case):
    headers = {
        name: value.replace(os.environ["TOKEN"], os.environ["TWIN_TOKEN"])
        for name, value in response.request.headers.items()
        if name.lower() == "authorization"
    }
    for answer in (response, case.call(os.environ["TWIN_URL"], headers=headers, timeout=120)):
        for check in CHECKS:
            check(context, answer, case)


if __name__ == "__main__":
    gc.set_threshold(200_000)
    command()
