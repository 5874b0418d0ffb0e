"""A run's last forecast as a submission to an existing hub."""

from __future__ import annotations

import logging
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from wardcast.contracts.arrays import Floats, days
from wardcast.contracts.errors import InputError, unknown
from wardcast.contracts.forecast import Prediction
from wardcast.contracts.request import random_stream
from wardcast.hubverse import derived, writing
from wardcast.hubverse.config import MODEL_ID, OUTPUT, OutputType, Target
from wardcast.hubverse.course import Course, with_past
from wardcast.hubverse.hub import Hub
from wardcast.hubverse.schedule import Call
from wardcast.hubverse.targets import populations
from wardcast.hubverse.validation import Validator
from wardcast.hubverse.validation.reading import ARROW_TYPES
from wardcast.io.files import replacing
from wardcast.io.table import plain_name
from wardcast.storage.reader import StoredRun

log = logging.getLogger("wardcast")
PAST_DAYS = 400


class Answer(NamedTuple):
    """To one target. Arrays are over (location, horizon); a target without horizons has one, whose labels are empty."""

    horizons: list[str]
    dates: list[str]
    made: Prediction | None = None
    paths: Floats | None = None
    """Each path's value, or its place among the ids of a pmf."""


def submit(
    run: StoredRun, folder: Path, models: list[str], model_id: str | None, samples: bool, name: str | None
) -> Path:
    if len(models) > 1 or model_id is None or not MODEL_ID.fullmatch(model_id):
        raise InputError(
            f"{folder} is a hub, so this would be a submission. Give --model-id TEAM-MODEL (letters, digits and "
            "underscores around one hyphen), and --model if the run has several. For a new hub, give a new folder."
        )
    submission = Submission(run, models[0], Hub(folder, run.data, run.archive), name)
    config, call = submission.hub.config, submission.call
    ending = f".{'csv' if 'csv' in call.held.formats else call.held.formats[0]}"
    path = config.output_folder / model_id / f"{call.id}-{model_id}{ending}"
    for other in path.parent.glob(f"{call.id}-{model_id}.*"):
        raise InputError(f"{other} exists. Remove it to submit again.")
    table, validator = submission.table(samples), Validator(config)
    writing.write_tables(memory := pa.BufferOutputStream(), ending, table.schema, [table])
    for problem in validator.content(path, content := memory.getvalue().to_pybytes()):
        causes = "".join(f" {line}" for line in submission.left_out)
        raise InputError(f"The submission would break the hub's rule {problem.rule}: {problem.message}.{causes}")
    path.parent.mkdir(parents=True, exist_ok=True)
    with replacing(path) as unfinished:
        unfinished.write_bytes(content)
    for line in (*submission.left_out, *(f"Not checked: {check}." for check in validator.not_run)):
        log.warning("%s", line)
    described = list(config.folder.glob(f"model-metadata/{model_id}.y*ml"))
    for problem in (problem for file in described for problem in validator.metadata(file, config)):
        log.warning("%s: %s. Correct it before you submit.", problem.file, problem.message)
    if not described:
        log.warning("The hub has no model-metadata/%s.yml. Add one before you submit.", model_id)
    return path


class Submission:
    def __init__(self, run: StoredRun, model: str, hub: Hub, round_id: str | None) -> None:
        self.run, self.model, self.hub, self.schedule = run, model, hub, hub.schedule
        self.origin = run.manifest.origins[-1]
        self.series = [name for name in run.manifest.targets if run.find(model, name, self.origin)]
        if not set(self.series) & {target.name for target in hub.config.targets}:
            asked = ", ".join(dict.fromkeys(target.name for target in hub.config.targets))
            raise InputError(
                f"The hub asks for none of this run's forecasts of {', '.join(self.series)}. It takes {asked}."
            )
        self.call, self.left_out = self._call(round_id), list[str]()
        self.course = cache(self._course)

    def _call(self, round_id: str | None) -> Call:
        """The round with the run's origin, or else with its first target date, or else in its week."""
        hub, calls = self.hub, self.hub.calls(self.series)
        origin, step = np.datetime64(self.origin), days(self.run.archive.final.period)
        if round_id is not None and not (calls := [pair for pair in calls if pair[0].id == round_id]):
            raise unknown("round", round_id, [call.id for call, _ in hub.calls(self.series)])
        first = self.run.target_dates(self.origin)[0]
        found = [call for call, target in calls if hub.origin(call, target) == origin]
        found += [c for c, target in calls if hub.origin(c, target) + hub.first_step(c, target) * step == first]
        found += [call for call, _ in calls if origin <= call.date < origin + step or round_id is not None]
        if not found:
            nearest = min((call for call, _ in calls), key=lambda call: abs(call.date - origin))
            raise InputError(
                f"{hub.config.folder} has no round for a forecast from {origin}. The nearest is {nearest.id}: "
                f"forecast on the hub with --origin {nearest.date}."
            )
        return found[0]

    def _course(self, series: str) -> Course | None:
        run, dates = self.run, self.run.target_dates(self.origin)
        if (made := run.prediction(self.model, series, self.origin, True, levels=None)) is None:
            return None
        origin, archive = np.datetime64(self.origin), run.archive
        if dates[0] > archive.reported_dates([series])[-1]:
            origin = max([origin, *archive.as_of])
        else:
            archive = self.hub.by_deadlines(archive, self.series)
        known = archive.snapshot(origin, dates[0] - days(PAST_DAYS), dates[0] - days(1), run.locations)
        return with_past(made, dates, known, series, run.locations, random_stream(run.manifest.seed, "past", series))

    def table(self, samples: bool) -> pa.Table:
        config, call, frames = self.hub.config, self.call, list[pd.DataFrame]()
        own = {config.columns.origin: str(call.date), call.held.column: call.id}
        targets = [
            target
            for target in config.targets
            if target.held is call.held and all(v in target.task.allowed.get(n or "", [v]) for n, v in own.items())
        ]
        answers = [(target, answer) for target in targets if (answer := self._answer(target))]
        limits = [
            min(answer.paths.shape[-1], output.samples.get("max_samples_per_task", np.inf))
            for target, answer in answers
            if (output := target.task.outputs.get("sample")) and answer.paths is not None
        ]
        for target, answer in answers:
            frames += self._rows(target, answer, int(min(limits, default=0)), samples)
        if not sum(map(len, frames)):
            raise InputError(" ".join(["The hub takes nothing of this forecast in that round.", *self.left_out]))
        rows = pd.concat(frames, ignore_index=True).assign(**{name: v for name, v in own.items() if name})
        drawn = rows["output_type"] == "sample"
        if drawn.any():
            rows.loc[drawn, "output_type_id"] = (
                rows[drawn].groupby(["unit", "output_type_id"], sort=False).ngroup() + 1
            ).astype(str)
        for name in (name for name in call.held.task_ids if name not in rows):
            if len(config.allowed[name]) > 1:
                raise InputError(f"The hub's forecasts differ by {name}, and this run's do not.")
            rows[name] = min(config.allowed[name], default="")
        columns = {
            name: pa.array(rows[name].mask(rows[name] == ""), pa.string(), from_pandas=True)
            for name in (*call.held.task_ids, *OUTPUT[:2])
        }
        columns["value"] = pa.array(rows["value"])
        return pa.table({name: values.cast(ARROW_TYPES[config.types[name]]) for name, values in columns.items()})

    def _answer(self, target: Target) -> Answer | None:
        source = derived.derivation(target, self.schedule, self.series)
        series = target.name if target.name in self.series else source and source.series
        if not series or (course := self.course(series)) is None:
            return None
        if source and series != target.name and source.kind != derived.CHANGE:
            return self._peak(target, source.kind, course)
        horizons, dates = self._dates(target, course)
        at = np.searchsorted(course.dates, dates)
        answer = Answer(horizons, list(map(str, dates)), course.made[:, at], course.paths[:, at])
        if series == target.name:
            return answer
        people = dict(zip(self.run.archive.final.locations, self.run.archive.final.population, strict=True))
        people |= populations(self.hub.config)
        size = np.array([[people.get(name, np.nan)] for name in self.run.locations])
        before = course.paths[:, course.dates == self.call.date - days(7)]
        if np.isnan(size).all() or not before.size or not horizons:
            self.left_out.append(f"{target.name} is left out: it needs populations, and the week before the round.")
            return None
        change = course.paths[:, at] - before
        places = [derived.rate_change(change[:, i], size, int(h), self.call.date) for i, h in enumerate(horizons)]
        return answer._replace(made=None, paths=np.stack(places, axis=1))

    def _dates(self, target: Target, course: Course) -> tuple[list[str], np.ndarray]:
        """The horizons that the run answers, and their dates. What the hub regards as ahead needs a forecast."""
        hub, timing, period = self.hub, self.schedule.timing(target), self.run.archive.final.period
        if not timing.certain:
            raise InputError(
                f"{hub.config.folder} does not say on which date each horizon of {target.name} falls. Put any team's "
                "submission in its folder of model output, and export again."
            )
        origin, horizons = hub.origin(self.call, target), self.schedule.horizons(target)
        ahead = self.run.target_dates(self.origin)
        dates = timing.dates(origin, np.array(horizons), period) if horizons else ahead
        past = dates < origin + days(hub.first_step(self.call, target) * period)
        answered = np.isin(dates, ahead) | (past & np.isin(dates, course.dates))
        if lacking := [str(h) for h, held in zip(horizons, answered, strict=False) if not held]:
            self.left_out.append(
                f"Round {self.call.id} also takes horizon {', '.join(lacking)} of {target.name}, which this run "
                "did not forecast. --round chooses another round."
            )
        listed = target.task.allowed.get(hub.config.columns.date or "", [""])
        answered &= np.isin(dates.astype(str), listed) | (listed == [""])
        labels = np.array(list(map(str, horizons)) or [""] * len(dates))
        return labels[answered].tolist(), dates[answered]

    def _peak(self, target: Target, kind: str, course: Course) -> Answer | None:
        first, last = derived.season(target, self.schedule, self.call.date)
        period, weeks = self.run.archive.final.period, derived.listed_weeks(target)
        inside = (course.dates >= first) & (course.dates <= last)
        if course.dates[-1] + days(period) <= last:
            steps = (last - np.datetime64(self.origin)) // days(period)
            self.left_out.append(
                f"{target.name} is left out: the season lasts until {last}, which needs --horizon {steps}."
            )
        elif course.made.samples is None:
            self.left_out.append(f"{target.name} is left out: it needs paths, and this forecast has only quantiles.")
        elif not inside.any() or (weeks and not np.isin(course.dates[inside].astype(str), weeks).any()):
            self.left_out.append(f"{target.name} is left out: tasks.json lists the weeks of another season.")
        else:
            inside &= np.isin(course.dates.astype(str), weeks) | (not weeks)
            size, place = derived.peak(course.paths[:, inside])
            size, place = size[:, np.newaxis], place[:, np.newaxis]
            if kind == derived.SIZE:
                return Answer([""], [""], Prediction.from_samples(size), size)
            places = pd.Index(weeks).get_indexer(course.dates[inside].astype(str))[place]
            return Answer([""], [""], None, np.where(np.isnan(size), np.nan, places))
        return None

    def _rows(self, target: Target, answer: Answer, count: int, samples: bool) -> Iterator[pd.DataFrame]:
        roles, locations = self.hub.config.columns, np.array(self.run.locations, dtype=object)
        taken = self._taken(target, answer)
        for kind, output in target.task.outputs.items():
            if (kind == "sample" and not (samples or output.required)) or not (
                found := _values(kind, output, answer, count)
            ):
                continue
            ids, values = np.array(found[0], dtype=object), found[1]
            if kind not in ("pmf", "cdf"):
                values = np.clip(values, output.value.get("minimum", -np.inf), target.maximum or np.inf)
                values = np.round(values) if output.value.get("type") == "integer" else values
            row, step, place = np.nonzero(~np.isnan(values) & taken[:, None, None])
            labels = {roles.location: locations[row], roles.horizon: np.array(answer.horizons, dtype=object)[step]}
            labels[roles.date] = np.array(answer.dates, dtype=object)[step]
            columns = {name: held for name, held in labels.items() if name} | target.ids
            frame = pd.DataFrame({**columns, "output_type": kind, "output_type_id": ids[place]})
            # Rows that share a sample id are one draw. The hub says which task ids stay the same within it.
            fixed = output.samples.get("compound_taskid_set") or list(columns)
            frame["unit"] = repr([id(target.task), *(value for name, value in target.ids.items() if name in fixed)])
            frame["unit"] += locations[row] if roles.location in fixed else ""
            yield frame.assign(value=values[row, step, place].astype(float))

    def _taken(self, target: Target, answer: Answer) -> np.ndarray:
        """Which of the run's locations the hub takes."""
        assert answer.paths is not None
        made, column = ~np.isnan(answer.paths).all(axis=(1, 2)), self.hub.config.columns.location
        if column is None and made.sum() > 1:
            raise InputError("The hub's forecasts have no location, and this run has several. Forecast just one.")
        listed = target.task.allowed.get(column or "", self.run.locations)
        taken, alike = np.isin(self.run.locations, listed), {plain_name(name).lstrip("0"): name for name in listed}
        named = [
            f'"{name}"' + (f' (it has "{other}")' if (other := alike.get(plain_name(name).lstrip("0"))) else "")
            for name in np.array(self.run.locations)[made & ~taken]
        ]
        self.left_out += [f"For {target.name}, tasks.json does not list {', '.join(named)}: left out."] * bool(named)
        return taken


def _values(kind: str, output: OutputType, answer: Answer, count: int) -> tuple[list[str], Floats] | None:
    """The ids, and the values over (location, horizon, id). None if the forecast cannot give this type."""
    made, paths = answer.made, answer.paths
    assert paths is not None
    if made is None and kind in ("pmf", "cdf"):
        # One more path is spread over all outcomes, so that none is ruled out.
        counts = (paths[..., np.newaxis] == np.arange(len(output.ids))).sum(axis=-2) + 1 / len(output.ids)
        chances = np.where(np.isnan(paths[..., :1]), np.nan, counts / (paths.shape[-1] + 1))
        return output.ids, chances if kind == "pmf" else np.minimum(chances.cumsum(axis=-1), 1)
    numbers = pd.to_numeric(np.array(output.ids), errors="coerce")
    if made is None:
        return None
    if kind == "quantile":
        return output.ids, made.at(numbers)
    if kind in ("mean", "median"):
        return [""], getattr(made, kind)[..., np.newaxis]
    if kind == "sample" and made.samples is not None:
        return list(map(str, range(count))), made.samples[..., :count]
    if kind == "cdf" and not np.isnan(numbers).any():
        below = np.stack([(paths <= threshold).mean(axis=-1) for threshold in numbers], axis=-1)
        return output.ids, np.where(np.isnan(paths[..., :1]), np.nan, below)
    return None
