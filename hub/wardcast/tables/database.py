"""The answer to a query, as a table. Nothing that leaves this module holds the password."""

from __future__ import annotations

import re
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING
from urllib.parse import quote, unquote

import pandas as pd

from wardcast.contracts.errors import InputError
from wardcast.contracts.phrases import listed
from wardcast.tables.frames import table_of_frame
from wardcast.tables.limits import MAX_ROWS, check_rows
from wardcast.tables.settings import ReadingOptions
from wardcast.tables.table import Table

if TYPE_CHECKING:
    from sqlalchemy import URL, Connection

_ADDRESS = re.compile(r"(?!(?:https?|ftps?|file|s3|gs):)[a-z][a-z0-9+_]+://", re.IGNORECASE)
_CREDENTIALS = re.compile(r"([^/]*//[^:/]*:)(.*)(@[^@]*)", re.DOTALL)
DRIVERS = {"postgres": "postgresql+psycopg", "postgresql": "postgresql+psycopg"}
READ_ONLY = {"sqlite": "PRAGMA query_only = ON", "postgresql": "SET TRANSACTION READ ONLY"}
INSTALL = 'pip install "wardcast[sql]"'


def is_address(data: object) -> bool:
    return isinstance(data, str) and _ADDRESS.match(data) is not None


def database_name(address: str) -> str:
    """Fit for a title and for a folder's name."""
    place = address.rpartition("@")[2].partition("?")[0] if "password" not in address.lower() else ""
    name = re.split(r"[/\\]", place)[-1]
    return name if re.fullmatch(r"[\w. -]+", name) else "query"


def read_query(address: str, query: str | None, options: ReadingOptions) -> Table:
    if find_spec("sqlalchemy") is None:
        raise InputError(f"Reading a database needs SQLAlchemy. Run: {INSTALL}")
    import sqlalchemy

    source, url = database_name(address), _parsed(address)
    if url.get_backend_name() == "sqlite" and not Path(url.database or "").is_file():
        raise InputError(f"There is no file {url.database}. An absolute path has four slashes: sqlite:////data/beds.db")
    try:
        with sqlalchemy.create_engine(url, poolclass=sqlalchemy.NullPool).connect() as connection:
            if query is None:
                tables = listed(sqlalchemy.inspect(connection).get_table_names(), 10) or "none"
                raise InputError(f'Say what to read from {source}: --query "SELECT * FROM beds". Its tables: {tables}.')
            frame = _answer(connection, query)
    except ImportError as error:
        raise InputError(f"{source} needs a driver ({error}). For PostgreSQL, run: {INSTALL}") from None
    except sqlalchemy.exc.SQLAlchemyError as error:
        cause = " ".join(str(getattr(error, "orig", None) or error).split())
        for secret in filter(None, (url.password, url.query.get("password"))):
            cause = cause.replace(str(secret), "***")
        raise InputError(f"The database {source} cannot be read: {cause}") from None
    check_rows(len(frame), source)
    if frame.empty:
        raise InputError(f"The query gives no rows from {source}. Check it.")
    return replace(table_of_frame(frame, options), source=source)


def _parsed(address: str) -> URL:
    """A password may be typed as it is, with signs such as @ and /."""
    import sqlalchemy

    parts = _CREDENTIALS.fullmatch(address) if not address.startswith("sqlite") else None
    try:
        url = sqlalchemy.make_url(parts[1] + quote(unquote(parts[2]), safe="") + parts[3] if parts else address)
    except (sqlalchemy.exc.ArgumentError, ValueError):
        raise InputError(
            "The database's address cannot be read. Write it as postgresql://USER@HOST:5432/NAME"
        ) from None
    return url.set(drivername=DRIVERS.get(url.drivername, url.drivername))


def _answer(connection: Connection, query: str) -> pd.DataFrame:
    """The query goes to the driver as it is, so a colon or a percent sign in it means nothing special."""
    if connection.dialect.name in READ_ONLY:
        connection.exec_driver_sql(READ_ONLY[connection.dialect.name])
    result = connection.execution_options(no_parameters=True).exec_driver_sql(query)
    return pd.DataFrame.from_records(result.fetchmany(MAX_ROWS + 1), columns=list(result.keys()), coerce_float=True)
