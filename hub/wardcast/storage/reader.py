"""Reading a run back from its folder."""

from __future__ import annotations

import copy
from collections.abc import Container, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from wardcast.contracts.arrays import Floats
from wardcast.contracts.data_versions import Archive
from wardcast.contracts.errors import InputError, unknown
from wardcast.contracts.forecast import FIT, LEVELS, Prediction
from wardcast.contracts.keys import ALL, Hierarchy
from wardcast.contracts.notes import Note
from wardcast.contracts.observations import Observations
from wardcast.contracts.snapshot import Snapshot
from wardcast.contracts.time_axis import TimeAxis
from wardcast.contracts.weights import Share
from wardcast.storage.earlier import with_earlier
from wardcast.storage.folder import MANIFEST, RunFolder
from wardcast.storage.kept import place_of
from wardcast.storage.manifest import Manifest, Record
from wardcast.storage.result import Result, gather, levels_of
from wardcast.storage.result_file import decode

MEMORY = 64_000_000


class Memory(dict[object, Any]):
    """What was read or computed first, up to a fixed size. A report passes over a run several times."""

    used = 0

    def offer(self, key: object, value: object, size: int) -> None:
        if self.used + size <= MEMORY:
            self[key], self.used = value, self.used + size


class StoredRun:
    def __init__(
        self,
        store: RunFolder,
        all_models: bool = False,
        data: Observations | None = None,
        manifest: Manifest | None = None,
    ) -> None:
        """`data` are the run's observations, if the caller still has them. A `manifest` stands in for the folder's.

        A forecast is read from where it is kept, so a later command into its folder does not disturb it.
        """
        latest = manifest or store.manifest()
        place = place_of(latest, store.folder) if latest.issued and manifest is None else None
        if place is not None and (place / MANIFEST).exists():
            store = store.reading_from(dict.fromkeys([latest.observations, *(r.file for r in latest.results)], place))
        self.store, self.manifest = store, with_earlier(latest) if all_models else latest
        self.has_earlier = all_models and latest.earlier is not None
        self.locations = tuple(self.manifest.locations)
        self.horizons = np.arange(self.manifest.horizons[0], self.manifest.horizons[1] + 1)
        first_forecast = self.manifest.first_forecast
        self.first_step = self.manifest.horizons[0] if first_forecast is None else first_forecast
        self.ahead = slice(min(int((self.horizons < self.first_step).sum()), len(self.horizons) - 1), None)
        """The horizons that are not in the past. If all are, the last."""
        self.records = [r for r in self.manifest.results if self.manifest.complete or store.path(r.file).exists()]
        self._data = data.copy(deep=True) if data is not None and data.nbytes < MEMORY else None
        self.memory = Memory()
        self._index: dict[tuple[str, str, str], list[Record]] = {}
        for record in self.records:
            for target in record.targets if not record.parent and not record.reach else ():
                self._index.setdefault((record.model, target, record.origin), []).append(record)

    @cached_property
    def observations(self) -> Observations:
        return self.store.observations(self.manifest.observations)

    @property
    def data(self) -> Observations:
        """The same values and text attributes as `observations`, if possible without reading them."""
        return self.observations if self._data is None else self._data

    @cached_property
    def archive(self) -> Archive:
        return Archive.of(self.data)

    @cached_property
    def time(self) -> TimeAxis:
        """In format 1, only the observations have it."""
        stored = self.manifest.time
        return self.archive.time if stored is None else TimeAxis.named(stored.frequency, stored.first)

    @cached_property
    def hierarchy(self) -> Hierarchy:
        """Of all the data's series, of which the run may have forecast only some."""
        return Hierarchy(self.manifest.keys or self.archive.final.keys)

    @cached_property
    def keys(self) -> pd.DataFrame:
        """By the name of each of the run's series: its level, its location, and its value of each split."""
        tree = self.hierarchy
        rows = {k.name: (level, k.location, *k.values) for k, level in zip(tree.keys, tree.levels, strict=True)}
        blank = [ALL] * len(tree.splits)
        table = [rows.get(name, ("location", name, *blank)) for name in self.locations]
        return pd.DataFrame(table, list(self.locations), ["level", "location", *tree.splits], dtype=object)

    @cached_property
    def levels(self) -> list[str]:
        """Those of the run's series, from the total down. Data without splits or totals count as one."""
        is_grouped = self.hierarchy.splits or self.manifest.totals
        held = set(self.keys["level"])
        return [level for level in self.hierarchy.top_down if level in held] if is_grouped else ["location"]

    def keyed(self, table: pd.DataFrame) -> pd.DataFrame:
        """The table with the name of each series, in its column `location`, parted into a column for each split."""
        if not self.hierarchy.splits or "location" not in table:
            return table
        keys = self.keys.drop(columns="level").reindex(table["location"]).fillna("").set_axis(table.index)
        at = list(table.columns).index("location")
        return pd.concat([table.iloc[:, :at], keys, table.iloc[:, at + 1 :]], axis=1)

    @cached_property
    def scored_models(self) -> list[str]:
        """Those asked for, and the baseline of a forecast's recent record."""
        return list(dict.fromkeys([*self.manifest.models, *(r.model for r in self.records if r.role == "check")]))

    @cached_property
    def scored_origins(self) -> list[str]:
        return sorted({*self.manifest.origins, *(r.origin for r in self.records if r.role == "check")})

    @cached_property
    def cases(self) -> dict[str, str]:
        """Of a what-if: what a reader calls each model."""
        status_quo, *others = self.manifest.models
        return {status_quo: "status quo"} | {name: self.manifest.scenarios.get(name) or "scenario" for name in others}

    def between(self, first: np.datetime64 | None, last: np.datetime64 | None) -> StoredRun:
        """The run with only these origins scored. Either end may be open."""
        if first is None and last is None:
            return self
        days = self.time.cast(self.scored_origins)
        kept = (days >= (days[0] if first is None else first)) & (days <= (days[-1] if last is None else last))
        if not kept.any():
            raise InputError(f"The run has no origin in that range. Its origins run from {days[0]} to {days[-1]}.")
        narrowed = copy.copy(self)
        narrowed.scored_origins = [origin for origin, keep in zip(self.scored_origins, kept, strict=True) if keep]
        return narrowed

    def up_to(self, origin: str) -> StoredRun:
        """The run as if this were its last origin."""
        origins = [each for each in self.manifest.origins if each <= origin]
        earlier = copy.copy(self)
        if origins != self.manifest.origins:
            earlier.manifest = self.manifest.model_copy(update={"origins": origins, "seen": None})
            earlier.__dict__.pop("known_last", None)
        return earlier

    def check_model(self, model: str) -> None:
        if model not in self.manifest.models:
            raise unknown("model", model, self.manifest.models, str(self.store.folder))

    def target_dates(self, origin: str) -> np.ndarray:
        return self.time.shift(np.datetime64(origin), self.horizons)

    @cached_property
    def known_last(self) -> Snapshot:
        """The data before the last forecast's first date, as its methods saw them."""
        origin, archive, final = self.manifest.origins[-1], self.archive, self.archive.final
        seen = self.manifest.seen
        if seen is not None:
            archive = replace(
                archive, as_of=np.full(seen.versions, self.time.as_of(np.datetime64(origin))), lags=seen.lags
            )
        last = self.time.shift(np.datetime64(origin), self.first_step - 1)
        return archive.snapshot(np.datetime64(origin), final.dates[0], last)

    def truth(self, target: str, origin: str, locations: Sequence[str] | None = None) -> Floats:
        return self.archive.final.on(target, locations or self.locations, self.target_dates(origin))

    def truth_ahead(self, target: str, origin: str) -> Floats:
        """As `truth`, but NaN at past horizons."""
        return np.where(self.horizons < self.first_step, np.nan, self.truth(target, origin))

    def find(
        self, model: str, target: str, origin: str, inputs: bool = False, completed: bool | None = None
    ) -> list[Record]:
        """With `inputs`, a model that only fed others is found too.

        It may have run both on the counts as reported and on `completed` ones. Either kind serves for a missing other.
        """
        found = self._index.get((model, target, origin), [])
        found = [record for record in found if record.completed == completed] or found
        asked = [record for record in found if record.role != "input"]
        if asked or not inputs or not found:
            return asked
        widest = max(found, key=lambda record: len(record.targets))
        return [record for record in found if (record.targets, record.completed) == (widest.targets, widest.completed)]

    def result(self, record: Record, samples: bool = False) -> Result:
        """It may be shared, and is not to be changed."""
        return decode(self.store.read(record.file, True)) if samples and record.samples else self.summary(record)[0]

    def summary(self, record: Record) -> tuple[Result, bytes]:
        """The result without its paths, and the end of its file, which has the checksum. It may have no file yet."""
        unwritten = self.store.unwritten(record.file)
        if unwritten is not None:
            return unwritten, b""
        held = self.memory.get(record.file)
        if held is None:
            encoded = self.store.read(record.file, False)
            held = decode(encoded), encoded.summary[-16:]
            self.memory.offer(record.file, held, 2 * len(encoded.summary) + 4000)
        return held

    def prediction(
        self, model: str, target: str, origin: str, samples: bool = False, levels: Floats | None = LEVELS
    ) -> Prediction | None:
        """Over the run's locations and horizons. With `levels` None, at the model's own."""
        results = [self.result(record, samples) for record in self.find(model, target, origin, inputs=True)]
        if levels is None:
            levels = levels_of(results)
        return gather(results, target, self.locations, self.horizons, levels)

    def _told(self, models: Container[str] | None, last: bool = False) -> Iterator[tuple[Record, Result]]:
        """The results that were asked for, or those of the given models even if they only fed others."""
        origins, seen = set(self.manifest.origins[-1 if last else 0 :]), set()
        for record in self.records:
            wanted = record.role == "result" if models is None else record.model in models
            if wanted and record.origin in origins and record.file not in seen:
                seen.add(record.file)
                yield record, self.result(record)

    def _frame(self, rows: list[tuple], columns: str) -> pd.DataFrame:
        frame = pd.DataFrame(rows, columns=["model", "target", "origin", "location", *columns.split()])
        frame = frame[frame["location"].isin([*self.locations, ""])].drop_duplicates()
        return frame.astype({"origin": "datetime64[ns]"}).reset_index(drop=True)

    def estimates(self, models: Container[str] | None = None, last: bool = False) -> pd.DataFrame:
        rows = [
            (record.model, ",".join(record.targets), record.origin, *[*estimate, "data"][:6])
            for record, result in self._told(models, last)
            for estimate in result.estimates
        ]
        return self._frame(rows, "parameter estimate lower upper basis")

    @cached_property
    def tables(self) -> dict[str, pd.DataFrame]:
        """What the models explained of themselves at the last origin. The fit has the observations beside it."""
        parts: dict[str, list[pd.DataFrame]] = {}
        for record, result in self._told(None, last=True):
            for name, held in result.tables.items():
                parts.setdefault(name, []).extend(pd.DataFrame({"model": record.model, **columns}) for columns in held)
        tables = {}
        for name, frames in parts.items():
            table = pd.concat(frames, ignore_index=True)
            table = table[table["location"].isin(self.locations)].drop_duplicates(ignore_index=True)
            with suppress(ValueError, KeyError):
                table["date"] = pd.to_datetime(table["date"], format="ISO8601").astype("datetime64[ns]")
            tables[name] = table
        fit = tables.get(FIT)
        if fit is not None:
            fit["observed"] = np.nan
            for (target, location), rows in fit.groupby(["target", "location"]):
                dates = self.time.cast(rows["date"])
                fit.loc[rows.index, "observed"] = self.archive.final.on(target, [location], dates)[0]
        return tables

    def notes(self, models: Container[str] | None = None, last: bool = False) -> pd.DataFrame:
        rows = []
        for record, result in self._told(models, last):
            raised = [(location, Note.warning(text)) for location, text in result.warnings]
            for location, note in [*result.notes, *raised]:
                rows.append((record.model, ",".join(record.targets), record.origin, location, str(note), note.level))
        return self._frame(rows, "note level")

    def weights(self, models: Container[str], target: str | None = None, last: bool = False) -> pd.DataFrame:
        """A row for each member at each location: its weight in the target, or else its mean over the targets."""
        rows = []
        for record, result in self._told(models, last):
            wanted = None if record.targets == [target] else target
            for location, parameter, weight, *_ in result.estimates:
                share = Share.named(parameter, record.targets)
                if share is not None and share.target == wanted:
                    rows.append((record.model, ",".join(record.targets), record.origin, location, share.member, weight))
        return self._frame(rows, "member weight").astype({"weight": float})

    @cached_property
    def outcomes(self) -> tuple[pd.DataFrame, set[str]]:
        """Every failure, and the models that made at least one forecast."""
        rows: list[tuple] = [
            (model, target, None, "", "skipped", reason)
            for model, reasons in self.manifest.unsuited.items()
            for target, reason in reasons.items()
        ]
        submitted = {r.model for r in self.records if r.role == "result" and r.model not in self.manifest.definitions}
        succeeded = set(submitted)
        own = {
            record.file: record for record in self.records if record.role == "result" and record.model not in submitted
        }
        for record in own.values():
            result = self.result(record)
            rows += [(record.model, f.target, record.origin, f.location, f.kind, f.reason) for f in result.failures]
            places, _ = result.places(self.locations, self.horizons)
            if result.prediction and not np.isnan(result.prediction.median[(slice(None), *places)]).all():
                succeeded.add(record.model)
        return self._frame(rows, "kind reason"), succeeded
