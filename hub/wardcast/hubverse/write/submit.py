"""A run's last forecast as a submission to an existing hub."""

from __future__ import annotations

import logging
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa

from wardcast.contracts.arrays import Floats
from wardcast.contracts.errors import InputError
from wardcast.contracts.keys import ALL
from wardcast.hubverse.config.bins import partition
from wardcast.hubverse.config.schedule import Call
from wardcast.hubverse.config.tasks import MODEL_ID, OUTPUT, Config, OutputType, Round, Target
from wardcast.hubverse.read.hub import Hub
from wardcast.hubverse.read.targets import lookalikes
from wardcast.hubverse.validation import Validator
from wardcast.hubverse.validation.reading import ARROW_TYPES
from wardcast.hubverse.write import rows as writing
from wardcast.hubverse.write.answers import Answer, Answers
from wardcast.storage.reader import StoredRun
from wardcast.tables.files import replacing

log = logging.getLogger("wardcast")


def submit(
    run: StoredRun, folder: Path, models: list[str], model_id: str | None, samples: bool, name: str | None
) -> Path:
    if len(models) > 1 or model_id is None or not MODEL_ID.fullmatch(model_id):
        raise InputError(
            f"{folder} is a hub, so this would be a submission. Give --model-id TEAM-MODEL (letters, digits and "
            "underscores around one hyphen), and --model if the run has several. For a new hub, give a new folder."
        )
    answers = Answers(run, models[0], Hub(folder, run.data, run.archive), name)
    config, call = answers.hub.config, answers.call
    path = submission_path(config, call, model_id)
    for other in path.parent.glob(f"{call.id}-{model_id}.*"):
        raise InputError(f"{other} exists. Remove it to submit again.")
    content, validator = (
        as_file(_table(answers, samples), config, call.held, path.suffix),
        Validator(config.split_by(())),
    )
    for problem in validator.content(path, content):
        causes = "".join(f" {line}" for line in answers.left_out)
        raise InputError(f"The submission would break the hub's rule {problem.rule}: {problem.message}.{causes}")
    path.parent.mkdir(parents=True, exist_ok=True)
    with replacing(path) as unfinished:
        unfinished.write_bytes(content)
    for line in (*answers.left_out, *(f"Not checked: {check}." for check in validator.not_run)):
        log.warning("%s", line)
    described = list(config.folder.glob(f"model-metadata/{model_id}.y*ml"))
    for problem in (problem for file in described for problem in validator.metadata(file, config)):
        log.warning("%s: %s. Correct it before you submit.", problem.file, problem.message)
    if not described:
        log.warning("The hub has no model-metadata/%s.yml. Add one before you submit.", model_id)
    return path


def submit_all(run: StoredRun, folder: Path, models: list[str], model_id: str | None, samples: bool) -> Path:
    """An origin that cannot be submitted, as when its file exists, is named and costs no other."""
    written, faults = [], []
    for origin in run.manifest.origins:
        try:
            written.append(submit(run.up_to(origin), folder, models, model_id, samples, None))
        except InputError as error:
            faults.append((origin, error))
    if not written:
        raise faults[-1][1]
    for origin, fault in faults:
        log.warning("Nothing is submitted from %s. %s", origin, fault)
    return written[0].parent


def submission_path(config: Config, call: Call, model_id: str) -> Path:
    ending = "csv" if "csv" in call.held.formats else call.held.formats[0]
    return config.output_folder / model_id / f"{call.id}-{model_id}.{ending}"


def as_file(rows: pd.DataFrame, config: Config, held: Round, ending: str) -> bytes:
    """From rows whose ids are text, with each column in the hub's type."""
    columns = {
        name: pa.array(rows[name].mask(rows[name] == ""), pa.string(), from_pandas=True)
        for name in (*held.task_ids, *OUTPUT[:2])
    }
    columns["value"] = pa.array(rows["value"])
    table = pa.table({name: values.cast(ARROW_TYPES[config.types[name]]) for name, values in columns.items()})
    writing.write_tables(memory := pa.BufferOutputStream(), ending, table.schema, [table])
    return memory.getvalue().to_pybytes()


def _table(answers: Answers, samples: bool) -> pd.DataFrame:
    config, call, frames = answers.hub.config, answers.call, list[pd.DataFrame]()
    own = {config.columns.origin: str(call.date), call.held.column: call.id}
    targets = [
        target
        for target in config.targets
        if target.held is call.held and all(v in target.task.allowed.get(n or "", [v]) for n, v in own.items())
    ]
    given = [(target, answer) for target in targets if (answer := answers.to(target))]
    limits = [
        min(answer.paths.shape[-1], output.samples.get("max_samples_per_task", np.inf))
        for target, answer in given
        if (output := target.task.outputs.get("sample")) and answer.paths is not None
    ]
    for target, answer in given:
        frames += _rows(answers, target, answer, int(min(limits, default=0)), samples)
    if not sum(map(len, frames)):
        raise InputError(" ".join(["The hub takes nothing of this forecast in that round.", *answers.left_out]))
    rows = pd.concat(frames, ignore_index=True).assign(**{name: v for name, v in own.items() if name})
    drawn = rows["output_type"] == "sample"
    if drawn.any():
        rows.loc[drawn, "output_type_id"] = (
            rows[drawn].groupby(["unit", "output_type_id"], sort=False).ngroup() + 1
        ).astype(str)
    for name in call.held.task_ids:
        if name not in rows:
            if len(config.allowed[name]) > 1:
                raise InputError(f"The hub's forecasts differ by {name}, and this run's do not.")
            rows[name] = min(config.allowed[name], default="")
    return rows


def _rows(answers: Answers, target: Target, answer: Answer, count: int, samples: bool) -> Iterator[pd.DataFrame]:
    roles, locations = answers.hub.config.columns, answers.locations(target)
    taken = _taken(answers, target, answer)
    for kind, output in target.task.outputs.items():
        if kind == "sample" and not (samples or output.required):
            continue
        found = _values(kind, output, answer, count)
        if found is None:
            continue
        ids, values = np.array(found[0], dtype=object), found[1]
        if kind not in ("pmf", "cdf"):
            highest = output.value.get("maximum", answers.run.archive.maxima.get(target.name, np.inf))
            values = np.clip(values, output.value.get("minimum", -np.inf), highest)
            values = np.round(values) if output.value.get("type") == "integer" else values
        row, step, place = np.nonzero(~np.isnan(values) & taken[:, None, None])
        labels = {roles.location: locations[row], roles.horizon: np.array(answer.horizons, dtype=object)[step]}
        labels[roles.date] = np.array(answer.dates, dtype=object)[step]
        columns = {name: held for name, held in labels.items() if name} | target.ids
        frame = pd.DataFrame({**columns, "output_type": kind, "output_type_id": ids[place]})
        # Rows that share a sample id are one draw. The hub says which task ids stay the same within it.
        fixed = output.samples.get("compound_taskid_set") or list(columns)
        frame["unit"] = repr([id(target.task), *(value for name, value in target.ids.items() if name in fixed)])
        if roles.location in fixed:
            frame["unit"] += locations[row]
        if {roles.horizon, roles.date} & set(output.samples.get("compound_taskid_set") or ()):
            frame["unit"] += " " + labels[roles.date]
        yield frame.assign(value=values[row, step, place].astype(float))


def _taken(answers: Answers, target: Target, answer: Answer) -> np.ndarray:
    """Which of the run's locations the hub takes."""
    assert answer.paths is not None
    made, column = ~np.isnan(answer.paths).all(axis=(1, 2)), answers.hub.config.columns.location
    if column is None and made.sum() > 1:
        raise InputError("The hub's forecasts have no location, and this run has several. Forecast just one.")
    locations = answers.locations(target)
    listed = target.task.allowed.get(column or "", list(locations))
    taken = np.isin(locations, listed)
    alike = lookalikes(locations[made & ~taken & (locations != ALL)], listed)
    named = [f'"{name}"' + (f' (it has "{other}")' if other else "") for name, other in alike.items()]
    if named:
        answers.left_out.append(f"For {target.name}, tasks.json does not list {', '.join(named)}: left out.")
    return taken


def _values(kind: str, output: OutputType, answer: Answer, count: int) -> tuple[list[str], Floats] | None:
    """The ids, and the values over (location, horizon, id). None if the forecast cannot give this type."""
    made, paths = answer.made, answer.paths
    assert paths is not None
    if made is None and kind in ("pmf", "cdf"):
        chances = _chances(paths, len(output.ids))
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
    if kind == "pmf" and (bins := partition(output.ids, answer.counts)) is not None:
        # What lies beyond the outermost bins counts towards them.
        places = np.searchsorted(bins[1:, 0], paths.round() if answer.counts else paths, side="right")
        return output.ids, _chances(np.where(np.isnan(paths), np.nan, places), len(bins))
    if kind == "cdf" and not np.isnan(numbers).any():
        below = np.stack([(paths <= threshold).mean(axis=-1) for threshold in numbers], axis=-1)
        return output.ids, np.where(np.isnan(paths[..., :1]), np.nan, below)
    return None


def _chances(places: Floats, outcomes: int) -> Floats:
    """From each path's place among the outcomes. One more path is spread over them all, so that none is ruled out."""
    counts = np.stack([(places == place).sum(axis=-1) for place in range(outcomes)], axis=-1) + 1 / outcomes
    return np.where(np.isnan(places[..., :1]), np.nan, counts / (places.shape[-1] + 1))
