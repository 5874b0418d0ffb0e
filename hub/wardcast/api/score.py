"""Ranking forecasts that were made elsewhere."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from wardcast.api.run import Run
from wardcast.catalog.registry import Registry
from wardcast.contracts.data_versions import Archive
from wardcast.contracts.errors import InputError, unknown
from wardcast.contracts.keys import keys_of, splits_of
from wardcast.contracts.observations import Observations
from wardcast.contracts.phrases import at_most
from wardcast.contracts.time_axis import TimeAxis
from wardcast.engine.executors.choice import Resources
from wardcast.engine.planning.model_graph import Graph
from wardcast.engine.planning.run_spec import RunSpec
from wardcast.engine.planning.settings import Settings
from wardcast.engine.run import carry_out
from wardcast.hubverse.config.schedule import Schedule
from wardcast.hubverse.config.task_ids import with_further_ids, with_keys, with_usual_names
from wardcast.hubverse.config.tasks import Config, round_of, split_label
from wardcast.hubverse.read.oracle import Oracle, is_oracle_of
from wardcast.hubverse.read.outcomes import Outcomes
from wardcast.hubverse.read.output import Wanted
from wardcast.hubverse.read.same_periods import (
    has_hours,
    with_labels_of,
    with_like_truth,
    with_week_ends,
)
from wardcast.hubverse.read.submissions import Collector, baseline_among
from wardcast.hubverse.read.targets import oracle_as_truth, split_as_asked, with_age_series
from wardcast.storage.folder import RunFolder
from wardcast.storage.reader import StoredRun
from wardcast.study import checks
from wardcast.study.kinds import DataLike, Date, Names
from wardcast.study.load import load
from wardcast.tables.frames import table_of_frame
from wardcast.tables.reader import read_file
from wardcast.tables.settings import SPELLING, ReadingOptions
from wardcast.tables.table import plain_name

NOTHING = "Not scored: {}, with no forecast within the limits that the truth can score."


def score(
    forecasts: str | Path | pd.DataFrame,
    *,
    truth: DataLike | None = None,
    baseline: str | None = None,
    target: Names = None,
    models: Names = None,
    start: Date | None = None,
    end: Date | None = None,
    origins: Iterable[Date] | None = None,
    horizons: range | None = None,
    locations: Names = None,
    out: str | Path | None = None,
    report: bool = True,
    **reading: Any,
) -> Run:
    """Score a hubverse hub, or a long table such as `Run.export` writes, against the last version of the truth.

    A hub's own target data are the default truth, and the model that calls itself baseline the default baseline.
    `Run.warnings` names each team whose forecasts were left out, with the reason. The options of `load` apply to the
    truth, and to a table of forecasts that cannot be read without them.
    """
    is_folder = isinstance(forecasts, str | Path) and Path(forecasts).is_dir()
    config = Config.read(Path(str(forecasts))) if is_folder else None
    truth_data, oracle = _last_version(truth, config, reading)
    config = config and config.split_by(splits_of(truth_data))
    data = with_age_series(truth_data, config)
    outcomes = None if config is None else Outcomes(Schedule(config), data)
    data = data.assign(outcomes.peak_sizes()) if outcomes else data
    archive = Archive.of(data)
    options = ReadingOptions.of(**{name: reading.get(name) for name in SPELLING})
    targets, teams = checks.names(target), checks.names(models)
    chosen = set(checks.locations(locations, archive.final.keys)) if locations is not None else None
    seen: set[str] = set()
    wanted = Wanted(
        time=archive.time,
        target=_among(targets, seen),
        location=lambda name: chosen is None or name in chosen,
        horizons=horizons,
        start=None if start is None else checks.date(start, "start", archive.time),
        end=None if end is None else checks.date(end, "end", archive.time),
        origins=None if origins is None else frozenset(checks.date(day, "origins", archive.time) for day in origins),
    )
    if config is not None:
        collector = _of_hub(Collector(archive, wanted, outcomes), config, teams)
    else:
        series = targets or list(Archive.of(truth_data).targets)
        try:
            collector, data = _of_table(forecasts, data, wanted, series, ReadingOptions())
        except InputError:
            if not any(value for _, value in options):
                raise
            collector, data = _of_table(forecasts, data, wanted, series, options)
        archive = collector.archive
    for name in targets:
        if plain_name(name) not in map(plain_name, seen | collector.targets):
            raise unknown("target", name, seen or [target.name for target in config.targets] if config else seen)
    given = {model: held for model, held in collector.given.items() if not teams or model in teams}
    for name in teams:
        if config is None and name not in given:
            raise unknown("model", name, collector.given)
    if not given:
        reasons = at_most(collector.remarks.lines(), 3, "reason")
        raise InputError(" ".join(["No forecast could be scored. Check the limits and the truth.", *reasons]))
    if baseline is not None and baseline not in given:
        raise unknown("model", baseline, given)
    idle = [name for name in (teams or config.output_files if config else ()) if name not in given]
    keys = [key for held in given.values() for key in held]
    settings = Settings(
        targets=tuple(dict.fromkeys(name for name, _ in keys)),
        locations=tuple(sorted(collector.locations)),
        origins=tuple(sorted({origin for _, origin in keys})),
        horizons=range(min(collector.horizons), max(collector.horizons) + 1),
    )
    warnings = [*(oracle.warnings(truth_data, settings) if oracle else ()), *collector.remarks.lines()]
    if idle:
        warnings.append(NOTHING.format(", ".join(idle)))
    spec = RunSpec(
        data=data.drop_vars([name for name in data if name not in (*truth_data, *settings.targets)]),
        graph=Graph(Registry(), archive, given),
        settings=settings,
        models=list(given),
        baseline=baseline or baseline_among(given) or "",
        warnings=warnings,
        about={"kind": "score"},
    )
    store = RunFolder(out, deferring=True)
    carry_out(spec, store, Resources())
    run = Run(store, _stored=StoredRun(store, data=spec.data))
    if report and out is not None:
        run.report()
    return run


def _last_version(
    truth: DataLike | None, config: Config | None, reading: dict[str, Any]
) -> tuple[Observations, Oracle | None]:
    """The outcomes. Where they are a hub's own, its oracle output adds those that its time series lacks."""
    last: dict[str, Any] = {"as_of": -1, "drop": True, "missing_dims": "ignore"}
    if truth is not None:
        if config is not None and is_oracle_of(config, truth):
            truth = oracle_as_truth(split_as_asked(config, ReadingOptions.of(split=reading.get("split")).splits))
        return load(truth, **reading).isel(**last), None
    if config is None:
        raise InputError("A table of forecasts holds no observations. Name them with --truth.")
    data = load(config.folder, **reading)
    oracle = Oracle(config.split_by(splits_of(data)), data)
    return oracle.completing(data.isel(**last)), oracle


def _among(targets: list[str], seen: set[str]) -> Callable[[str], bool]:
    def wanted(name: str) -> bool:
        seen.add(name)
        return not targets or plain_name(name) in map(plain_name, targets)

    return wanted


def _of_hub(collector: Collector, config: Config, teams: list[str]) -> Collector:
    files = config.output_files
    for name in teams:
        if name not in files:
            raise unknown("model", name, files)
    for model in teams or files:
        collector.read_files(files[model])
    return collector


def _of_table(
    forecasts: str | Path | pd.DataFrame, data: Observations, wanted: Wanted, series: list[str], options: ReadingOptions
) -> tuple[Collector, Observations]:
    """The forecasts, and the truth over the days or weeks that they cover."""
    if isinstance(forecasts, str | Path):
        table, round_id = read_file(Path(forecasts), options), round_of(Path(forecasts))
        name = Path(forecasts).name.split(".")[0]
        name = name[len(round_id) :].strip(" -") or name if round_id[:4].isdecimal() else name
    else:
        table, round_id, name = table_of_frame(forecasts, options), "", "model"
    time, places = TimeAxis.of(data), {key.location for key in keys_of(data)}
    has_weeks = time.frequency in ("daily", "weekly")
    held = {value for key in keys_of(data) for value in key.values}
    table = with_usual_names(table, places)
    table, _ = with_keys(table, splits_of(data), label=lambda value: value if value in held else split_label(value))
    if not has_weeks:
        table = with_labels_of(table, time)
    elif has_hours(table):
        raise InputError(f"{table.source} forecasts several times a day, but the truth is {time.name}. Add --period.")
    else:
        table = with_week_ends(table, data)
    if table.find("target") is None and table.find("output_type") and len(series) > 1:
        raise InputError(
            f"{table.source} has no column target, so it does not say which series it forecasts. "
            f"Name one of {', '.join(series)} with --target."
        )
    table = with_further_ids(table, series[0], Archive.of(data).targets)
    if has_weeks:
        table, data = with_like_truth(table, data)
    archive = Archive.of(data)
    collector = Collector(archive, replace(wanted, time=archive.time))
    collector.remarks.notes += table.notes
    collector.read(table, None if table.find("model_id") else name, round_id)
    return collector, data
