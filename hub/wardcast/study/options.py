"""Every option of a study, declared once. Flags, Python's arguments, study files and the manifest come from here.

To add an option, add a field to the class of the commands that take it.
"""

import datetime
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field

from wardcast.contracts.errors import InputError
from wardcast.contracts.options import Option, Options, one_of, whole
from wardcast.study import spelling
from wardcast.study.kinds import (
    Capacity,
    Changes,
    DataLike,
    Date,
    Dated,
    Files,
    Folder,
    Futures,
    Horizon,
    Indicators,
    ModelLike,
    Models,
    Names,
    Origins,
    Scheduler,
)
from wardcast.tables.settings import ReadingOptions

TIME_LIMIT = 3600.0
MOST_DAYS = 120


def chance(given: float, option: str) -> float:
    if not 0 < given < 1:
        raise InputError(f"The {option} is {given}. Give a chance between 0 and 1, such as 0.1.")
    return given


def _seconds(given: float, option: str) -> float:
    if not given > 0:
        raise InputError(f"The time limit is {given}. Give a number of seconds above zero.")
    return given


def _share(given: float, option: str) -> float:
    if not 0 < given <= 1:
        raise InputError(f"The {option} is {given}. Give a share above 0 and up to 1, such as 0.92.")
    return given


def _days(given: float, option: str) -> float:
    if not 0 < given <= MOST_DAYS:
        raise InputError(f"The mean stay is {given}. Give a number of days above 0 and up to {MOST_DAYS}.")
    return given


def _by_driver(given: Any, option: str) -> Any:
    if not isinstance(given, Mapping):
        raise InputError('future must name the driver of each table, as in {"admissions": "planned.csv"}.')
    return given


def _refit(given: Any, option: str) -> int | str:
    text = str(given).strip().lower()
    if text != "never" and not (text.isdecimal() and int(text)):
        raise InputError(f"refit is {given!r}. Give the origins from one fit to the next, such as 4, or never.")
    return text if text == "never" else int(text)


class Loading(ReadingOptions):
    data: DataLike = Field(default="example", kw_only=False)
    columns: Annotated[
        Mapping[str, str] | None,
        Option("Map a column that is not recognised.", "OURS=THEIRS", "--column", parse=spelling.columns),
    ] = None
    cumulative: Annotated[Names, Option("A running total: take its differences.", "COLUMN", parse=list)] = None
    query: Annotated[str | None, Option("What to read, if DATA is a database's address.", "SQL", recorded=False)] = None
    git_versions: Annotated[bool, Option("Take a hub's versions from the git history of its target data.")] = False


class Subject(Loading):
    """What to forecast, what is known of its future, and where models are defined. Checks of a plugin take these."""

    target: Annotated[Names, Option("Series to forecast. Default: hospital and icu, or what there is.", "A,B")] = None
    locations: Annotated[Names, Option("Only these locations; -A leaves one out.", "A,B")] = None
    holidays: Annotated[
        Files,
        Option(
            "Public holidays by code, and a table of your own special days.",
            "ES-CL,FILE",
            locate=spelling.holidays_beside,
        ),
    ] = None
    known: Annotated[Names, Option("Columns that are plans, and so known in advance.", "A,B")] = None
    indicators: Annotated[
        Indicators,
        Option("Series from another source, which may lead the target.", "FILE", parse=list, locate=spelling.beside),
    ] = None
    future: Annotated[
        Futures,
        Option(
            "Take a driver's future from your own table.",
            "DRIVER=FILE",
            parse=spelling.futures,
            check=_by_driver,
            locate=spelling.beside,
        ),
    ] = None
    registry: Annotated[
        Files, Option("A TOML file with models of your own.", "FILE", parse=list, locate=spelling.beside)
    ] = None


class Running(Subject):
    """Of every command that runs models."""

    horizon: Annotated[Horizon, Option("Periods ahead. Default: four weeks.", "N")] = None
    options: Annotated[
        Changes,
        Option(
            "Change an option. MODEL.OPTION=VALUE changes one model's.",
            "OPTION=VALUE",
            "--set",
            parse=spelling.changes,
            locate=spelling.files_beside,
            recorded=False,  # Each model's definition has its own.
        ),
    ] = None
    ignore: Annotated[Dated, Option("Learn nothing from these dates.", "[PLACE:]FROM..TO", parse=list)] = None
    level_change: Annotated[Dated, Option("The level changed on this date.", "[PLACE:]DATE", parse=list)] = None
    samples: Annotated[int, Option("Paths per forecast.", "N", check=whole(1, 1_000_000))] = 1000
    seed: Annotated[int, Option("The seed of all random numbers.", "N", check=whole(0, 2**62))] = 0
    workers: Annotated[
        int | None, Option("Worker processes. Default: all cores.", "N", check=whole(0, 1024), recorded=False)
    ] = None
    progress: Annotated[bool, Option("Show what is being done.", flag=None, recorded=False)] = True


class Output(Options):
    out: Annotated[
        Folder,
        Option(
            "The run's folder. On the command line, the default is one under runs/.",
            "RUN",
            locate=spelling.beside,
            recorded=False,
        ),
    ] = None
    report: Annotated[bool, Option("Write the HTML report.", flag="--report/--no-report", recorded=False)] = True


class Cluster(Options):
    scheduler: Annotated[Scheduler, Option("Run on this dask cluster.", "ADDRESS", recorded=False)] = None
    time_limit: Annotated[float, Option("For one call of a method.", "SECONDS", check=_seconds, recorded=False)] = (
        TIME_LIMIT
    )


class SeveralModels(Options):
    models: Annotated[Models, Option("Models or groups of them; `wardcast models` lists both.", "A,B")] = None
    tune: Annotated[
        Changes,
        Option(
            "Add MODEL_tuned, which at each origin uses the value that had done best by then.",
            "MODEL.OPTION=A,B",
            parse=spelling.grids,
            locate=spelling.files_beside,
        ),
    ] = None


class OneModel(Options):
    model: Annotated[ModelLike | None, Option("The model. A what-if takes auto by default.", "NAME")] = None


class OneOrigin(Options):
    origin: Annotated[Date | None, Option("Forecast from this date. Default: the end of the data.", "DATE")] = None


class Span(Options):
    start: Annotated[Date | None, Option("The first origin.", "DATE")] = None
    end: Annotated[Date | None, Option("The last origin.", "DATE")] = None


class Since(Options):
    since: Annotated[Date | None, Option("Hide the history before this date.", "DATE")] = None


class Past(Options):
    nowcast: Annotated[
        int, Option("Also estimate the final values of the last N periods.", "N", check=whole(0, 366))
    ] = 0


class Oracle(Options):
    oracle: Annotated[bool, Option("Feed drivers their observed future.")] = False


class Beds(Options):
    capacity: Annotated[
        Capacity,
        Option(
            "Beds: icu=120, icu:North=80, icu=COLUMN, or a table by location or date.",
            "icu=120",
            parse=spelling.capacity,
            locate=spelling.capacity_beside,
        ),
    ] = None
    risk: Annotated[float, Option("The accepted chance of running out of beds.", "CHANCE", check=chance)] = 0.1
    occupancy: Annotated[
        float, Option("The share of capacity that counts as full.", "0.92", parse=spelling.occupancy, check=_share)
    ] = 1.0
    sum_by: Annotated[
        str | None,
        Option("Also give sums and peaks by week or month.", "week|month", check=one_of("span", "week", "month")),
    ] = None


class Backtest(SeveralModels, Span, Past, Since, Oracle, Output, Cluster, Running):
    every: Annotated[int | None, Option("Periods between origins. Default: a week.", "N", check=whole(1))] = None
    origins: Annotated[Origins, Option("These origins, in place of start, end and every.", flag=None)] = None
    window: Annotated[int | None, Option("Show methods only the last N periods.", "N", check=whole(1))] = None
    refit: Annotated[
        int | str,
        Option("Fit the models that have a state at every Nth origin, or only at the first.", "N|never", check=_refit),
    ] = 1
    keep: Annotated[
        str,
        Option(
            "Quantiles take far less disk.",
            "samples|quantiles",
            check=one_of("choice for keep", "samples", "quantiles"),
        ),
    ] = "samples"
    prune: Annotated[bool, Option("Delete stored results that this run does not use.", recorded=False)] = False


class Forecast(SeveralModels, OneOrigin, Past, Beds, Output, Cluster, Running):
    recent: Annotated[int, Option("Past weeks on which to try the model.", "N", check=whole(0, 520))] = 4
    alert: Annotated[
        float | None,
        Option("Exit with status 3 if a chance of passing capacity is above this.", "CHANCE", check=chance),
    ] = None


class WhatIf(OneModel, OneOrigin, Beds, Oracle, Output, Running):
    scale: Annotated[
        Mapping[str, float] | None,
        Option("More or fewer: admissions=1.2, or admissions:elective=0.", "SERIES=FACTOR", parse=spelling.factors),
    ] = None
    ramp: Annotated[
        Mapping[str, tuple[float, int]] | None,
        Option("Reach a factor over N periods.", "admissions=0.5:14", parse=spelling.ramps),
    ] = None
    stay: Annotated[
        Mapping[str, str | float] | None,
        Option("Change a stay by days or percent.", "hospital=-10%", parse=spelling.stays),
    ] = None
    start: Annotated[
        Date | None, Option("The scenario's first day. It may be in the past.", "DATE", in_files=False)
    ] = None
    end: Annotated[Date | None, Option("The scenario's last day.", "DATE", in_files=False)] = None
    scenarios: Annotated[
        Changes,
        Option(
            "One of several: a name, and the flags of its changes.",
            '"Flu: --scale …"',
            "--scenario",
            spelling.scenarios,
        ),
    ] = None
    mean_stay: Annotated[float | None, Option("For beds without admissions.", "DAYS", check=_days)] = None


class Explain(OneModel, OneOrigin, Since, Running):
    table: Annotated[str | None, Option("Show this table, such as fit, instead.", "NAME")] = None
    out: Annotated[Folder, Option("Keep the run, with a report of the fit.", "RUN", in_files=False, recorded=False)] = (
        None
    )


class Study(Backtest, Forecast, WhatIf, Explain):
    """What was asked. An option that the command does not take has its default."""

    def record(self) -> dict[str, Any]:
        """The options that differ from their defaults and can change a result, as JSON holds them."""
        record = {}
        for name, (field, option) in self.declared().items():
            value = getattr(self, name)
            if option.recorded and _plain(value) != field.default:
                record[name] = _plain(value)
        return record


def _plain(value: Any) -> Any:
    """A file stands as its name, and an object as its type."""
    if value is None or type(value) in (str, bool, int, float):
        return value
    if isinstance(value, Mapping):
        return {str(key): _plain(part) for key, part in value.items()}
    if isinstance(value, list | tuple | range):
        return [_plain(part) for part in value]
    if isinstance(value, Path):
        return value.name
    if isinstance(value, datetime.date) or type(value).__module__ == "numpy":
        return str(value)
    return f"<{type(value).__name__}>"
