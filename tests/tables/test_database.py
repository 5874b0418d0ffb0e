"""Reading simulated counts from SQLite, and from a PostgreSQL server that the test starts."""

import os
import shutil
import socket
import subprocess
import tempfile
from pathlib import Path

import pandas as pd
import pytest

import wardcast

sqlalchemy = pytest.importorskip("sqlalchemy", reason="needs the extra sql")
pytestmark = pytest.mark.slow
PASSWORD = "s3cr@t/w0rd"
BEDS = pd.DataFrame({"date": pd.date_range("2024-01-01", periods=30).date, "hospital": range(100, 130), "note": "a:b%"})


@pytest.fixture(scope="module")
def postgresql():
    initdb = next(Path("/usr/lib/postgresql").glob("*/bin/initdb"), None) or shutil.which("initdb")
    if initdb is None:
        pytest.skip("needs PostgreSQL")
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    with tempfile.TemporaryDirectory() as folder:
        Path(folder).chmod(0o777)
        Path(folder, "password").write_text(PASSWORD)
        user = "nobody" if os.name == "posix" and os.geteuid() == 0 else None  # The server refuses to run as root.

        def run(program, *arguments):
            command = [Path(initdb).with_name(program), "-D", "data", *arguments]
            subprocess.run(command, user=user, cwd=folder, check=True, stdout=subprocess.DEVNULL)

        run("initdb", "--username=analyst", "--pwfile=password", "--auth=scram-sha-256", "--no-sync")
        run("pg_ctl", "start", "-w", "-l", "log", "-o", f"-p {port} -h 127.0.0.1 -k {folder}")
        try:
            url = sqlalchemy.URL.create("postgresql+psycopg", "analyst", PASSWORD, "127.0.0.1", port, "postgres")
            engine = sqlalchemy.create_engine(url, poolclass=sqlalchemy.NullPool)
            BEDS.to_sql("beds", engine, index=False, dtype={"hospital": sqlalchemy.Numeric()})
            yield f"postgresql://analyst:{PASSWORD}@127.0.0.1:{port}/postgres"
        finally:
            run("pg_ctl", "stop", "-m", "immediate")


@pytest.fixture
def sqlite(tmp_path):
    address = f"sqlite:///{tmp_path / 'beds.db'}"
    BEDS.to_sql("beds", sqlalchemy.create_engine(address, poolclass=sqlalchemy.NullPool), index=False)
    return address


@pytest.fixture(params=["sqlite", "postgresql"])
def address(request):
    return request.getfixturevalue(request.param)


def test_a_query_gives_what_the_table_would(address):
    data = wardcast.load(address, query="SELECT date, hospital FROM beds WHERE note LIKE 'a:b%'")
    assert data["hospital"].equals(wardcast.load(BEDS[["date", "hospital"]])["hospital"])


def test_a_query_cannot_change_the_database(address):
    for query in ("DELETE FROM beds", "DROP TABLE beds"):
        with pytest.raises(wardcast.InputError, match="cannot be read"):
            wardcast.load(address, query=query)
    assert wardcast.load(address, query="SELECT date, hospital FROM beds").sizes["date"] == 30


def test_without_a_query_the_tables_are_named(address):
    with pytest.raises(wardcast.InputError, match="Its tables: beds"):
        wardcast.load(address)


def test_a_missing_file_is_not_made(tmp_path):
    with pytest.raises(wardcast.InputError, match="There is no file"):
        wardcast.load(f"sqlite:///{tmp_path / 'none.db'}", query="SELECT 1")
    assert not list(tmp_path.iterdir())


def test_the_password_appears_nowhere(postgresql, cli):
    query = "--query=SELECT date, hospital FROM beds"
    commands = [
        ("forecast", postgresql, query, "--models=baseline", "--workers=0", "--recent=0"),
        ("forecast", postgresql, "--query=SELEC"),
        ("forecast", postgresql.replace("analyst", "stranger"), query),
        ("forecast", postgresql.replace("postgresql", "nosuchkind"), query),
        ("forecast", postgresql.replace("/postgres", "x/postgres"), query),
        ("data", "check", postgresql, query, "--describe=beds.toml"),
        ("forecast", "example", f"--indicators={postgresql}"),
        ("leaderboard", postgresql),
    ]
    done = [cli(*command) for command in commands]
    assert [each.status for each in done] == [0, *[2] * 7]
    files = [path for path in Path().rglob("*") if path.is_file()]
    written = " ".join([*(each.out + each.err for each in done), *map(str, files)]).encode()
    for content in (written, *(path.read_bytes() for path in files)):
        assert b"s3cr" not in content
        assert b"w0rd" not in content
