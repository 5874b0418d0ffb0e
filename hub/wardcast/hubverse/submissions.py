"""Forecasts made elsewhere, as results that the engine can rank, combine and use as drivers."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from pathlib import Path

import numpy as np
import pandas as pd
from dask.system import CPU_COUNT

from wardcast.contracts.data_versions import Archive
from wardcast.contracts.errors import InputError
from wardcast.engine.planning.model_graph import Given
from wardcast.hubverse.config import TARGET_DATE, Config, round_of
from wardcast.hubverse.output import Remarks, Rows, Wanted, predictions, split
from wardcast.hubverse.probabilities import categories
from wardcast.hubverse.targets import read_outcomes
from wardcast.io.dates import parse_date
from wardcast.io.names import matched
from wardcast.io.reader import read_table
from wardcast.io.table import Table
from wardcast.scores.categories import log_score, rps
from wardcast.storage.result import Result
from wardcast.storage.result_file import Encoded, encode

BATCH_BYTES = 2_000_000
"""Small files are read in batches: on all cores, and with the code of each step in the processor's cache."""
NUMERIC = ("quantile", "sample", "mean", "median")


@dataclass
class Collector:
    """Reads tables of forecasts, keeping what the truth can score and counting the rest."""

    archive: Archive
    wanted: Wanted
    config: Config | None = None
    remarks: Remarks = field(default_factory=Remarks)
    given: dict[str, dict[tuple[str, np.datetime64], list[Callable[[], Encoded]]]] = field(default_factory=dict)
    locations: set[str] = field(default_factory=set)
    horizons: set[int] = field(default_factory=set)

    @cached_property
    def outcomes(self) -> pd.DataFrame | None:
        return read_outcomes(self.config.folder) if self.config else None

    def read_model(self, model: str, paths: Iterable[Path]) -> None:
        """A file that cannot be read is named, and the others are still read."""
        paths = [p for p in paths if (day := parse_date(round_of(p))) is None or self.wanted.origin(np.datetime64(day))]
        size = max(1, BATCH_BYTES // max((path.stat().st_size + 1 for path in paths if path.exists()), default=1))
        for start in range(0, len(paths), size):
            with ThreadPoolExecutor(CPU_COUNT) as pool:
                tables = {path: pool.submit(read_table, path) for path in paths[start : start + size]}
            for path, table in tables.items():
                try:
                    self.read(table.result(), model, round_of(path))
                except InputError as error:
                    self.remarks.faults.append(f"{error} That file is not scored.")

    def read(self, table: Table, model: str | None, round_id: str) -> None:
        for rows in split(table, model, round_id, self.wanted, self.remarks):
            kinds = rows.output_types[0]
            for kind in (kind for kind in kinds if kind not in NUMERIC):
                self._read_probabilities(rows.take(rows.of_type(kind)), kind)
            if any(kind in NUMERIC for kind in kinds):
                self._read_numeric(rows.take(rows.of_type(*NUMERIC)))

    def _series(self, target: str) -> str | None:
        try:
            return matched("target", target, self.archive.targets)
        except InputError:
            return None

    def _read_numeric(self, rows: Rows) -> None:
        if (series := self._series(rows.target)) is None or not rows.table.find("horizon", *TARGET_DATE):
            self.remarks.unscored[f"of {rows.target}, for which the truth has no series"] += len(rows.table)
            return
        dates = rows.origin + rows.horizons * np.timedelta64(self.archive.final.period, "D")
        unobserved = np.isnan(self.archive.final.on(series, rows.locations, dates)).ravel()
        self.remarks.unscored[f"of {rows.target} with no observation"] += int(unobserved[rows.cells].sum())
        for made in predictions(rows, self.remarks):
            self._keep(rows, Result(rows.origin, (series,), rows.locations, rows.horizons, made[np.newaxis]))

    def _read_probabilities(self, rows: Rows, kind: str) -> None:
        if kind not in ("pmf", "cdf") or self.config is None or self.outcomes is None:
            reason = "with no oracle output" if kind in ("pmf", "cdf") else "which is not an output type"
            self.remarks.unscored[f"of {rows.target} as {kind or 'nothing'}, {reason}"] += len(rows.table)
            return
        chances, happened, ordered = categories(rows, kind, self.config, self.outcomes, self.remarks)
        scores = {"log_score": log_score(chances, happened), **({"rps": rps(chances, happened)} if ordered else {})}
        if not np.isnan(chances).all():
            target, stacked = self._series(rows.target) or rows.target, {n: s[np.newaxis] for n, s in scores.items()}
            self._keep(rows, Result(rows.origin, (target,), rows.locations, rows.horizons, scores=stacked))

    def _keep(self, rows: Rows, result: Result) -> None:
        encoded = encode(result)
        parts = self.given.setdefault(rows.model, {}).setdefault((result.targets[0], rows.origin), [])
        if parts and result.prediction is not None and any(encoded == part() for part in parts):
            return
        parts.append(partial(Encoded, *encoded))
        self.locations.update(rows.locations)
        self.horizons.update(rows.horizons.tolist())


class Submitted(Mapping[str, Given]):
    """A hub's teams by name. Each is read when a run first asks for it."""

    def __init__(self, folder: Path, archive: Archive) -> None:
        self.config, final = Config.read(folder), archive.final
        self._files, self._archive = self.config.output_files(), archive
        self.targets = [t for task in self.config.tasks for t in task.targets if t in archive.targets]
        wanted = Wanted(final.dates[0], final.period, archive.targets[0], target=archive.targets.__contains__)
        self.collector = Collector(archive, replace(wanted, task_ids=self.config.task_ids), self.config)

    def __iter__(self) -> Iterator[str]:
        return iter(self._files)

    def __len__(self) -> int:
        return len(self._files)

    def __contains__(self, model: object) -> bool:
        return model in self._files

    def __getitem__(self, model: str) -> Given:
        if model not in self.collector.given:
            self.collector.given[model] = {}
            self.collector.read_model(model, self._files[model])
        return self.collector.given[model]

    def horizons(self, targets: Sequence[str]) -> range | None:
        """Those of the config, without the ones that lie before the round."""
        tasks = [task for task in self.config.tasks if set(task.targets) & set(targets)]
        listed = [int(text) for task in tasks for text in task.allowed.get("horizon", ()) if text.isdecimal()]
        return range(min(*listed, 1), max(listed) + 1) if listed else None

    def rounds(self, start: np.datetime64 | None, end: np.datetime64 | None) -> tuple[np.datetime64, ...]:
        """Those with submissions, or failing that those of the config, as far as there are data for them."""
        named = {round_of(path) for paths in self._files.values() for path in paths}
        named = named or {round_id for held in self.config.rounds for round_id in held.ids}
        final, step = self._archive.final, np.timedelta64(self._archive.final.period, "D")
        first = max(day for day in (start, final.dates[0], *self._archive.as_of[:1]) if day is not None)
        last = final.dates[-1] + step if end is None else end
        dates = {np.datetime64(day) for day in map(parse_date, named) if day is not None}
        if not (rounds := sorted({d - (d - final.dates[0]) % step for d in dates if first <= d <= last})):
            raise InputError(f"{self.config.folder} has no round from {first} to {last}. Move start or end.")
        return tuple(rounds)


def baseline_among(models: Iterable[str]) -> str | None:
    """The model that calls itself the baseline."""
    named = [model for model in models if "baseline" in model.lower()]
    return min(named, key=lambda model: (not model.lower().endswith("baseline"), len(model)), default=None)
