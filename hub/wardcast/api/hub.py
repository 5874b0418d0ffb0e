"""Running a hub: open it, bring in the latest data, close a round, and publish the site."""

from __future__ import annotations

import logging
import re
import tempfile
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from wardcast.api.forecast import forecast
from wardcast.api.score import score
from wardcast.contracts.arrays import Dates
from wardcast.contracts.data_versions import Archive
from wardcast.contracts.errors import InputError
from wardcast.contracts.time_axis import TimeAxis
from wardcast.hubverse.config.task_ids import series_for
from wardcast.hubverse.config.tasks import Config, round_of
from wardcast.hubverse.organise.closing import Closing
from wardcast.hubverse.organise.opening import DAYS_TO_SUBMIT, write_hub, write_time_series
from wardcast.hubverse.read.hub import Hub
from wardcast.hubverse.read.target_files import SERIES
from wardcast.hubverse.read.targets import location_names
from wardcast.hubverse.read.teams import metadata_of
from wardcast.study import checks
from wardcast.study.kinds import DataLike, Date, Names
from wardcast.study.load import load
from wardcast.tables.files import patiently, writing_to

log = logging.getLogger("wardcast")
MOST_ROUNDS = 1000


def new_hub(
    hub: str | Path,
    *,
    data: DataLike,
    rounds: str | tuple[Date, Date],
    target: Names = None,
    locations: Names = None,
    horizon: int | None = None,
    **reading: Any,
) -> Path:
    """Make a hubverse hub in a new folder, with these data and a round each week of `rounds`: "FROM..TO" or two dates.

    A round's date is the last date of its data. The other options are those of `load`.
    """
    folder = Path(hub)
    if folder.is_file() or any(folder.glob("*")):
        raise InputError(f"{folder} is not empty. Give a new folder for the hub.")
    observations = load(data, **reading)
    archive = Archive.of(observations)
    if archive.time.frequency not in DAYS_TO_SUBMIT:
        raise InputError(f"A new hub takes days or weeks, and these data are {archive.time.name}. Try --period day.")
    targets, places = checks.targets(target, archive, observations), checks.locations(locations, archive.final.keys)
    days, last = _rounds(rounds, archive.time), checks.horizons(horizon, archive.time)[-1]
    with writing_to(folder):
        folder.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=folder.parent, prefix=".wardcast-") as staging:
            write_hub(Path(staging, "hub"), folder.resolve().name, archive, targets, places, days, last)
            patiently(partial(Path(staging, "hub").replace, folder.resolve()), folder)
    return folder


def _rounds(given: str | tuple[Date, Date], time: TimeAxis) -> Dates:
    ends = re.split(r"\s*\.\.\s*", given) if isinstance(given, str) else list(given)
    if len(ends) != 2:
        raise InputError(f'rounds is "{given}". Give the first and the last date, as in 2025-10-04..2026-04-25.')
    first, last = (checks.date(end, "rounds") for end in ends)
    days = time.between(first, last, time.cycle)
    if not 0 < len(days) <= MOST_ROUNDS:
        raise InputError(
            f"There would be {len(days):,} rounds from {first} to {last}. Give 1 to {MOST_ROUNDS:,} weeks."
        )
    return days


def update_hub(hub: str | Path, *, data: DataLike, **reading: Any) -> Path:
    """Replace the observations of a hub that `new_hub` made. Commit them, and git keeps the earlier versions."""
    config, archive = Config.read(Path(hub)), Archive.of(load(data, **reading))
    if not (config.folder / "target-data" / f"{SERIES}.csv").is_file():
        raise InputError(f"{hub} has no target-data/{SERIES}.csv, as a hub from hub new has. Update it by hand.")
    old = Archive.of(load(config.folder, split=[name for name, _ in archive.final.keys[0].splits] or None))
    targets = [series_for(name, archive.targets) or "" for name in old.targets]
    lacking = [name for name, found in zip(old.targets, targets, strict=True) if not found]
    lacking += [name for name in old.final.locations if name not in archive.final.row_of]
    if lacking or archive.time.name != old.time.name or not old.time.holds(archive.time.first):
        raise InputError(f"The data lack the hub's {', '.join(lacking[:5]) or f'{old.time.name} dates'}. Check them.")
    if archive.final.dates[0] > old.final.dates[0] or archive.final.dates[-1] < old.final.dates[-1]:
        span = f"from {old.final.dates[0]} to {old.final.dates[-1]}"
        raise InputError(f"The hub's data run {span}, and these do not, so some would be lost. Give the whole series.")
    return write_time_series(config.folder, archive, targets, old.final.locations)


def close_round(hub: str | Path, *, round: str, team: str) -> pd.DataFrame:
    """Check a round's submissions, and write `<team>-ensemble` and, if the hub has target data, `<team>-baseline`.

    Gives a row for each model: its `status`, its sound `forecasts`, how many were `left_out`, and why. A round that is
    closed stays as it is.
    """
    closing = Closing(Path(hub), str(round), team)
    if closing.has("ensemble"):
        members = closing.recorded()
        log.info("Round %s is closed already, and its ensemble stays as it is.", round)
    else:
        members = closing.write_ensemble()
    if not closing.has("baseline") and any(closing.config.folder.glob("target-data/*")):
        try:
            _write_baseline(closing)
        except InputError as error:
            log.warning("There is no baseline for this round. %s", error)
    return members


def _write_baseline(closing: Closing) -> None:
    data, asked = load(closing.config.folder), closing.config.targets
    targets = [
        each.name for each in asked if each.held is closing.call.held and each.is_step_ahead and each.name in data
    ]
    options: dict[str, Any] = {"recent": 0, "workers": 0, "progress": False}
    run = forecast(data, models="baseline", target=targets or None, origin=closing.call.date, **options)
    closing.describe("baseline")
    run.export(closing.config.folder, model_id=closing.model("baseline"), round_id=closing.call.id)


def hub_site(hub: str | Path, folder: str | Path) -> Path:
    """Write a static site: each round's forecasts, the leaderboard and a page for each model. Gives its first page."""
    from wardcast.report.site.pages import Facts, check_folder, write_site

    check_folder(Path(folder))
    hub = Path(hub).resolve()
    run = score(hub)
    stored = run._stored
    known = Hub(Path(hub), stored.data, stored.archive)
    config, calls = known.config, known.calls(run.targets)
    facts = Facts(
        name=config.name,
        folder=str(hub),
        rounds={str(known.origin(call, target)): call.id for call, target in calls},
        submitted={model: set(map(round_of, paths)) for model, paths in config.output_files.items()},
        metadata=metadata_of(config),
        places=location_names(config),
    )
    with writing_to(Path(folder)):
        return write_site(stored, run.leaderboard(), facts, Path(folder))
