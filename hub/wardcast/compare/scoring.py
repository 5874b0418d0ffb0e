"""Scoring a stored run one origin at a time, so that memory does not grow with its length."""

from __future__ import annotations

import hashlib
import logging
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from dask.system import CPU_COUNT
from threadpoolctl import threadpool_limits

from wardcast.contracts.arrays import Floats
from wardcast.contracts.errors import unknown
from wardcast.contracts.forecast import Prediction
from wardcast.contracts.scores import SCALES
from wardcast.plugins import installed
from wardcast.storage import result_file
from wardcast.storage.manifest import Record
from wardcast.storage.reader import StoredRun
from wardcast.storage.result import Result

log = logging.getLogger("wardcast")
Named = dict[str, Floats]


@dataclass(frozen=True)
class Sheet:
    """Every score at one origin and target, over (model, location, horizon)."""

    origin: str
    target: str
    scores: Mapping[str, Floats]
    observed: Floats

    @cached_property
    def percentage_errors(self) -> Floats:
        """In single precision: a median needs all of them kept."""
        return self.scores["percentage_error"].astype(np.float32)


def sheets(
    run: StoredRun, scale: str, models: Sequence[str], targets: Sequence[str], origins: Sequence[str]
) -> Iterator[Sheet]:
    if scale not in SCALES:
        raise unknown("scale", scale, SCALES)
    scorer = _Scorer(run, scale)
    # The products of matrices that follow are small, and threads of their own would only compete with these.
    with ThreadPoolExecutor(CPU_COUNT) as pool, threadpool_limits(1, "blas"):
        for origin in origins:
            wanted = [(m, t, r) for m in range(len(models)) for t in targets for r in run.find(models[m], t, origin)]
            records = {record.file: record for _, _, record in wanted}
            heavy = {file: pool.submit(scorer.score, r) for file, r in records.items() if scorer.is_heavy(r)}
            # One step for all results, then the next: that keeps each step's code in the processor's cache.
            light = {file: scorer.read(record) for file, record in records.items() if file not in heavy}
            scored = {file: scorer.score(records[file], read) for file, read in light.items()}
            scored |= {file: future.result() for file, future in heavy.items()}
            for target in targets:
                parts = [(model, *scored[record.file]) for model, t, record in wanted if t == target]
                yield Sheet(origin, target, _assembled(run, parts, target, len(models)), run.truth(target, origin))


def _assembled(run: StoredRun, parts: list[tuple[int, Result, Named]], target: str, models: int) -> Named:
    names = list(dict.fromkeys(name for _, _, scores in parts for name in scores))
    whole = np.full((len(names), models, len(run.locations), len(run.horizons)), np.nan)
    for model, result, scores in parts:
        if scores:
            own, wanted = result.places(run.locations, run.horizons)
            row, blank = result.targets.index(target), np.full(next(iter(scores.values())).shape, np.nan)
            part = np.array([scores.get(name, blank)[row] for name in names])[(slice(None), *own)]
            place = (slice(None), *wanted)
            whole[:, model][place] = np.where(np.isnan(part), whole[:, model][place], part)
    return dict(zip(names, whole, strict=True))


class _Scorer:
    """Scores of sample paths are kept beside the result, under a key of all that they depend on."""

    def __init__(self, run: StoredRun, scale: str) -> None:
        self.run, self.scale, self.offers = run, scale, installed().scores
        self.final = run.archive.final
        self._reported: set[str] = set()

    def is_heavy(self, record: Record) -> bool:
        return record.samples and self.run.store.path(record.file, ".samples").exists()

    def read(self, record: Record) -> tuple[Result, bytes, Floats]:
        """The result without its paths, the end of its file, which has the checksum, and the truth."""
        summary = self.run.store.read(record.file, False).summary
        result = result_file.decode(result_file.Encoded(summary))
        dates = result.origin + result.horizons * np.timedelta64(self.final.period, "D")
        truth = np.array([self.final.on(target, result.locations, dates) for target in result.targets])
        return result, summary[-16:], truth

    def score(self, record: Record, read: tuple[Result, bytes, Floats] | None = None) -> tuple[Result, Named]:
        """The result without its forecasts, and its scores over (target, location, horizon)."""
        result, ending, truth = read or self.read(record)
        scores = dict(result.scores)
        if result.prediction is not None:
            if record.samples and result.from_samples:
                scores |= self._of_samples(record, ending, truth)
            else:
                scores |= self._compute(result.prediction, truth, self.scale)
        result.prediction = None
        return result, scores

    def _of_samples(self, record: Record, ending: bytes, truth: Floats) -> Named:
        versions = repr({name: offer.code for name, offer in self.offers.items()}).encode()
        key = hashlib.sha256(ending + versions + np.nan_to_num(truth, nan=np.inf).tobytes()).hexdigest()
        if (content := self.run.store.get(record.file, ".scores")) is not None:
            held, about = result_file.unpack(content)
            if about["key"] == key:
                return dict(zip(about["names"][self.scale], held[self.scale], strict=True))
        prediction = self.run.result(record, samples=True).prediction
        assert prediction is not None
        both = {scale: self._compute(prediction, truth, scale) for scale in SCALES}
        variables = {
            scale: ((f"{scale}_score", "target", "location", "horizon"), np.array(list(scores.values())))
            for scale, scores in both.items()
        }
        with suppress(OSError):  # A run that cannot be written to can still be read.
            about = {"key": key, "names": {scale: list(scores) for scale, scores in both.items()}}
            self.run.store.put(record.file, ".scores", result_file.pack(variables, about))
        return both[self.scale]

    def _compute(self, prediction: Prediction, truth: Floats, scale: str) -> Named:
        flat, observed = _flattened(prediction, scale), truth.reshape(-1, truth.shape[-1])
        if scale == "log":
            observed = np.log1p(np.where(observed < 0, np.nan, observed))
        unscored = np.isnan(observed) | (np.isnan(flat.median) & np.isnan(flat.mean))
        scores: Named = {}
        for name, offer in self.offers.items():
            try:
                given = offer.thing(flat, observed.copy())
                for key, values in given.items() if isinstance(given, Mapping) else [(name, given)]:
                    if np.shape(values) != observed.shape:
                        raise ValueError(f"it gave the shape {np.shape(values)}, not {observed.shape}")
                    scores.setdefault(key, np.where(unscored, np.nan, values).reshape(truth.shape))
            except Exception as error:
                if offer.module.startswith("wardcast."):
                    raise
                if name not in self._reported:
                    self._reported.add(name)
                    log.warning("The score %s failed, and is left out: %s: %s", name, type(error).__name__, error)
        return scores


def _flattened(prediction: Prediction, scale: str) -> Prediction:
    """Targets and locations on one axis, on the scale asked for."""

    def arranged(values: Floats) -> Floats:
        values = values.reshape(values.shape[0] * values.shape[1], *values.shape[2:])
        if scale == "log":
            values = np.log1p(values, dtype=float)
        values.flags.writeable = False
        return values

    quantiles, median, mean = map(arranged, (prediction.quantiles, prediction.median, prediction.mean))
    samples = None if prediction.samples is None else arranged(prediction.samples)
    if samples is not None and scale == "log":
        mean = np.where(np.isnan(samples[..., 0]), mean, samples.mean(axis=-1))
    return Prediction(prediction.levels, quantiles, median, mean, samples)
