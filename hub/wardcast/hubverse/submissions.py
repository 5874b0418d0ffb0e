"""Forecasts made elsewhere, as results that the engine can rank, combine and use as drivers."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import numpy as np
from dask.system import CPU_COUNT

from wardcast.contracts.arrays import days
from wardcast.contracts.data_versions import Archive
from wardcast.contracts.errors import InputError
from wardcast.hubverse import derived
from wardcast.hubverse.config import NUMERIC, TARGET_DATE, Round, Target, round_of
from wardcast.hubverse.outcomes import Outcomes
from wardcast.hubverse.output import Rows, Wanted, predictions, split
from wardcast.hubverse.probabilities import categories
from wardcast.hubverse.remarks import Remarks, Whose
from wardcast.hubverse.schedule import Timing
from wardcast.hubverse.task_ids import in_our_terms, series_for
from wardcast.io.dates import parse_date
from wardcast.io.reader import read_table
from wardcast.io.table import Table
from wardcast.scores.categories import log_score, rps
from wardcast.storage.result import Result
from wardcast.storage.result_file import Encoded, encode

AHEAD_BYTES = 4_000_000
"""Files are read ahead on other cores, up to this size."""


@dataclass
class Collector:
    """Reads tables of forecasts, keeping what the truth can score and saying what it cannot."""

    archive: Archive
    wanted: Wanted
    hub: Outcomes | None = None
    remarks: Remarks = field(default_factory=Remarks)
    given: dict[str, dict[tuple[str, np.datetime64], list[Callable[[], Encoded]]]] = field(default_factory=dict)
    locations: set[str] = field(default_factory=set)
    horizons: set[int] = field(default_factory=set)
    _signed: dict[str, bool] = field(default_factory=dict)

    def read_files(self, paths: Iterable[Path]) -> None:
        """Of a hub. A file that cannot be read is named, and the others are still read."""
        assert self.hub is not None
        schedule = self.hub.schedule
        days_of = {path: parse_date(round_of(path)) for path in paths}
        for path, table in _read_ahead(p for p, d in days_of.items() if not d or self.wanted.origin(np.datetime64(d))):
            model, name = path.parent.name, round_of(path)
            call = schedule.by_id.get(name)
            try:
                ours, stray = in_our_terms(table.result(), schedule.config, call and call.held, call and call.date)
                if stray:
                    told = f"{path}: the hub has no task id {', '.join(stray)}."
                    self.remarks.fault(Whose(model), str(path), told, "the file is read without such columns.")
                self.read(ours, model, name, call and call.held)
            except InputError as error:
                self.remarks.fault(Whose(model), str(path), str(error), "that file is not scored.")

    def read(self, table: Table, model: str | None, round_id: str, held: Round | None = None) -> None:
        def target(name: str) -> Target | None:
            return self.hub.schedule.target(name, held) if self.hub else None

        def timing(name: str) -> Timing:
            return self.hub.schedule.timing(target(name)) if self.hub else Timing()

        for rows in split(table, model, round_id, self.wanted, timing, self.remarks):
            kinds = rows.output_types[0]
            for kind in (kind for kind in kinds if kind not in NUMERIC):
                self._read_probabilities(rows.take(rows.of_type(kind)), kind, target(rows.target))
            if any(kind in NUMERIC for kind in kinds):
                self._read_numeric(rows.take(rows.of_type(*NUMERIC)), target(rows.target))

    def _read_numeric(self, rows: Rows, target: Target | None) -> None:
        final, series = self.archive.final, series_for(rows.target, self.archive.targets)
        source = self.hub and target and derived.derivation(target, self.hub.schedule, final.values)
        if series is None or not (target or rows.table.find("horizon", *TARGET_DATE)):
            why = "is a peak whose season is not over" if source else "has no series in the truth"
            self.remarks.unscored(rows.whose, f"of {rows.target}, which {why}", len(rows.table))
            return
        unobserved = np.isnan(final.on(series, rows.locations, rows.origin + rows.horizons * days(final.period)))
        if unobserved.any():
            counts = np.bincount(rows.cells, minlength=rows.size).reshape(unobserved.shape) * unobserved
            unknown = np.array([name not in final.row_of for name in rows.locations])
            for name, count in zip(np.array(rows.locations)[unknown], counts[unknown].sum(axis=1), strict=True):
                self.remarks.unscored(rows.whose, f'for "{name}", which is no location of the truth', int(count))
            why = "whose season is not over" if source else "with no observation"
            self.remarks.unscored(rows.whose, f"of {rows.target} {why}", int(counts[~unknown].sum()))
        if series not in self._signed:
            self._signed[series] = bool((final.values[series] < 0).any())
        for made in predictions(rows, self.remarks, self._signed[series]):
            self._keep(rows, Result(rows.origin, (series,), rows.locations, rows.horizons, made[np.newaxis]))

    def _read_probabilities(self, rows: Rows, kind: str, target: Target | None) -> None:
        if kind not in ("pmf", "cdf") or self.hub is None:
            reason = "with no oracle output" if kind in ("pmf", "cdf") else "which is not an output type"
            self.remarks.unscored(rows.whose, f"of {rows.target} as {kind or 'nothing'}, {reason}", len(rows.table))
            return
        chances, happened, ordered = categories(rows, kind, target, self.hub, self.remarks)
        scores = {"log_score": log_score(chances, happened), **({"rps": rps(chances, happened)} if ordered else {})}
        if not np.isnan(chances).all():
            name, stacked = (
                series_for(rows.target, self.archive.targets) or rows.target,
                {n: s[np.newaxis] for n, s in scores.items()},
            )
            self._keep(rows, Result(rows.origin, (name,), rows.locations, rows.horizons, scores=stacked))

    def _keep(self, rows: Rows, result: Result) -> None:
        encoded = encode(result)
        parts = self.given.setdefault(rows.model, {}).setdefault((result.targets[0], rows.origin), [])
        if parts and result.prediction is not None and any(encoded == part() for part in parts):
            return
        parts.append(partial(Encoded, *encoded))
        self.locations.update(rows.locations)
        self.horizons.update(rows.horizons.tolist())


def _read_ahead(paths: Iterable[Path]) -> Iterator[tuple[Path, Future[Table]]]:
    waiting: deque[tuple[Path, Future[Table], int]] = deque()
    held = 0
    with ThreadPoolExecutor(max(CPU_COUNT - 1, 1)) as pool:
        for path in paths:
            size = path.stat().st_size if path.exists() else 0
            waiting.append((path, pool.submit(read_table, path), size))
            held += size
            while held > AHEAD_BYTES and len(waiting) > CPU_COUNT:
                held -= waiting[0][2]
                yield waiting.popleft()[:2]
        while waiting:
            yield waiting.popleft()[:2]


def baseline_among(models: Iterable[str]) -> str | None:
    """The model that calls itself the baseline."""
    named = [model for model in models if "baseline" in model.lower()]
    return min(named, key=lambda model: (not model.lower().endswith("baseline"), len(model)), default=None)
