"""Empty databases of both kinds."""

import os
import secrets
from contextlib import contextmanager

import psycopg
import pytest
from sqlalchemy import make_url

KINDS = ["sqlite", "postgres"]


def postgres_url():
    url = os.environ.get("HUSHCAST_TEST_POSTGRES_URL")
    if not url:
        pytest.skip("set HUSHCAST_TEST_POSTGRES_URL to test on PostgreSQL")
    return make_url(url).set(drivername="postgresql")


@contextmanager
def empty_database(kind, folder):
    """A database's URL. On PostgreSQL it is a schema of its own, which is dropped afterwards."""
    name = f"hushcast_{secrets.token_hex(6)}"
    if kind == "sqlite":
        yield f"sqlite:///{folder}/{name}.db"
        return
    url = postgres_url()
    with psycopg.connect(url.render_as_string(hide_password=False), autocommit=True) as connection:
        connection.execute(f"CREATE SCHEMA {name}")
        try:
            own = url.update_query_dict({"options": f"-csearch_path={name}"})
            yield own.render_as_string(hide_password=False)
        finally:
            connection.execute(f"DROP SCHEMA {name} CASCADE")
