from pathlib import Path

import pytest

from hushcast_server.store.location import locate
from hushcast_shared.errors import InputError

SEVERAL = {"target_session_attrs": "read-write"}


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("host=h password='a b'", {"host": "h", "password": "a b"}),
        (" dbname = d", {"dbname": "d"}),
        ("service=hushcast connect_timeout=9", {"service": "hushcast", "connect_timeout": "9"}),
        ("host=a,b port=1", {"host": "a,b", "port": "1"} | SEVERAL),
        ("host=a,b target_session_attrs=any", {"target_session_attrs": "any"}),
        ("postgres://u@a:1,b:2/d", {"host": "a,b", "port": "1,2", "dbname": "d"} | SEVERAL),
        ("postgresql://a,b:2/d", {"host": "a,b", "port": ",2"}),
        ("postgresql://[::1]:1,[::2]:2/d", {"host": "::1,::2", "port": "1,2"}),
        ("postgresql+psycopg://u@/d?host=a:1&host=b:2", {"host": "a,b", "port": "1,2"} | SEVERAL),
        ("postgresql:///d?host=a,b&port=1", {"host": "a,b", "port": "1"}),
        ("postgresql://%2Frun%2Fpostgresql/d", {"host": "/run/postgresql"}),
        ("postgresql://u:a/b%40@h:1/d", {"password": "a/b@", "host": "h", "port": "1"}),
        ("postgresql://h/d?options=-c+search_path%3Dx", {"options": "-c search_path=x"}),
    ],
)
def test_postgresql_is_named_in_any_of_its_ways(text, expected):
    assert expected.items() <= locate(text).items()


@pytest.mark.parametrize("name", ["a.db", "year=2026.db", "./host=a.db", r"C:\data\me@work.db"])
def test_anything_else_is_a_file(name):
    assert locate(name) == locate(f"sqlite:///{name}") == Path(name)


@pytest.mark.parametrize(
    "text",
    [
        "mysql://u:secret@h/d",
        "sqlite://",
        "postgresql://u:secret@h:x/d",
        "postgresql:/u:secret@h/d",
        "u:secret@h/d",
        "host=h password=my secret",
        "host=h pasword=secret",
        '"host=h password=secret"',
        "Server=h;Password=secret",
    ],
)
def test_what_is_unreadable_is_refused_without_its_password(text):
    with pytest.raises(InputError, match="must be sqlite") as caught:
        locate(text)
    assert "secret" not in str(caught.value)
