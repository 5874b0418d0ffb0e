"""The command line. Commands import the rest of the package only when they run, so that --help is quick."""

import errno
import io
import logging
import os
import sys
from typing import Annotated

import typer

from wardcast import __version__
from wardcast.cli import (
    backtest,
    compare,
    data,
    ensemble,
    explain,
    export,
    forecast,
    hub,
    leaderboard,
    models,
    plugin,
    report,
    score,
    validate,
    what_if,
)
from wardcast.cli.options import Grouped
from wardcast.contracts.errors import InputError

app = typer.Typer(no_args_is_help=True, add_completion=False, rich_markup_mode=None, pretty_exceptions_enable=False)
for command in (
    forecast.forecast,
    backtest.backtest,
    what_if.what_if,
    explain.explain,
    score.score,
    leaderboard.leaderboard,
    compare.compare,
    ensemble.ensemble,
    report.report,
    export.export,
    validate.validate,
    models.models,
):
    app.command(cls=Grouped)(command)
app.add_typer(data.app, name="data")
app.add_typer(hub.app, name="hub")
app.add_typer(plugin.app, name="plugin")


@app.callback(invoke_without_command=True)
def wardcast(version: Annotated[bool, typer.Option("--version", help="Show the version.")] = False) -> None:
    """Forecast hospital demand, and see which method to believe."""
    if version:
        print(f"wardcast {__version__}")
        raise typer.Exit


def main(arguments: list[str] | None = None) -> None:
    """Exits with 0 when done, 2 on bad input, 3 on an alert, 130 on Ctrl-C and 1 on anything else."""
    # Workers do the arithmetic. Threads that the numerical libraries start here would only compete with them.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # Windows would write a file or a pipe in its regional code page, which lacks most of the world's letters.
            stream.reconfigure(encoding=None if stream.isatty() else "utf-8", errors="replace")
    log, handler = logging.getLogger("wardcast"), logging.StreamHandler(sys.stderr)
    handler.addFilter(lambda record: record.name != "wardcast.methods")  # Each command reports those itself.
    log.addHandler(handler)
    log.setLevel(logging.INFO)
    try:
        app(arguments, prog_name="wardcast")
    except InputError as error:
        log.error("%s", error)
        sys.exit(2)
    except OSError as error:
        full = error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
        remedy = " Finished work is kept: make room, and run the same command again." if full else ""
        log.error("%s.%s", error if error.filename else error.strerror or error, remedy)
        sys.exit(1)
    finally:
        log.removeHandler(handler)
        log.setLevel(logging.NOTSET)
