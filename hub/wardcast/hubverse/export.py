"""A run as a long table, as a new hub, or as a submission to an existing hub."""

from __future__ import annotations

import logging
import re
import tempfile
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from wardcast.contracts.errors import InputError
from wardcast.contracts.forecast import Prediction
from wardcast.hubverse import writing
from wardcast.hubverse.config import MODEL_ID, ORIGIN, OUTPUT, TARGET_DATE, Config, ModelTask, is_hub
from wardcast.hubverse.validation import check_table
from wardcast.io.files import patiently, replacing
from wardcast.io.inert import inert
from wardcast.io.typed import from_arrow
from wardcast.storage.manifest import ModelRecord
from wardcast.storage.reader import StoredRun

log = logging.getLogger("wardcast")


def export(run: StoredRun, path: Path, samples: bool, model: str | None, model_id: str | None) -> Path:
    models = [model] if model else run.manifest.models
    if not any(record.role == "result" and record.model in models for record in run.records):
        raise InputError(f"{run.store.folder} holds no forecast to export.")
    if samples and not any(record.samples for record in run.records if record.role == "result"):
        raise InputError("The run kept only quantiles. Export without --samples, or run again with --keep samples.")
    if is_hub(path):
        return _submission(run, Config.read(path), models, model_id, samples)
    if model_id is not None:
        raise InputError(f"A model id is for a submission, but {path} is not a hub. Give the hub's folder.")
    if path.suffix.lower() in (".csv", ".parquet"):
        return _long_table(run, path, models, samples)
    if path.is_file() or (path.suffix[1:].isalpha() and not path.is_dir()) or any(path.glob("*")):
        raise InputError(f"Cannot export to {path}. Give a .csv or .parquet file, a new folder, or a hub.")
    path.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=path.parent, prefix=".wardcast-") as staging:
        _new_hub(run, Path(staging) / "hub", models, samples)
        patiently(partial((Path(staging) / "hub").replace, path.resolve()), path)
    return path


def _predictions(run: StoredRun, model: str, origin: str, samples: bool) -> Iterator[tuple[str, Prediction]]:
    for target in (target for target in run.manifest.targets if run.find(model, target, origin)):
        if (made := run.prediction(model, target, origin, samples, levels=None)) is not None:
            yield target, made


def _rows(run: StoredRun, target: str, origin: str, made: Prediction, spell: Callable[[str], str] = str) -> pa.Table:
    places = list(map(spell, run.locations))
    return writing.long_rows(made, spell(target), np.datetime64(origin), places, run.horizons, run.target_dates(origin))


def _long_table(run: StoredRun, path: Path, models: list[str], samples: bool) -> Path:
    ending = path.suffix.lower()
    spell = inert if ending == ".csv" else str

    def tables() -> Iterator[pa.Table]:
        for model in models:
            for origin in run.manifest.origins:
                for target, made in _predictions(run, model, origin, samples):
                    rows = _rows(run, target, origin, made, spell)
                    yield rows.add_column(0, "model_id", pa.repeat(spell(model), len(rows)))

    path.parent.mkdir(parents=True, exist_ok=True)
    with replacing(path) as unfinished:
        writing.write_tables(unfinished, ending, writing.SCHEMA.insert(0, pa.field("model_id", pa.string())), tables())
    return path


def _new_hub(run: StoredRun, folder: Path, models: list[str], samples: bool) -> None:
    ids = {m: m if MODEL_ID.fullmatch(m) else "wardcast-" + re.sub(r"\W", "_", m, flags=re.ASCII) for m in models}
    if len({name.lower() for name in ids.values()}) < len(ids):
        raise InputError(f"Two of {', '.join(models)} would share a hubverse model id. Export them one by one.")
    levels, counts = set(), set()
    folder.mkdir()
    for model, model_id in ids.items():
        for origin in run.manifest.origins:
            if not (made := dict(_predictions(run, model, origin, samples))):
                continue
            levels |= {level for each in made.values() for level in each.levels.tolist()}
            counts |= {each.samples.shape[-1] for each in made.values() if each.samples is not None}
            tables = [
                _own_sample_ids(_rows(run, t, origin, each), index) for index, (t, each) in enumerate(made.items())
            ]
            file = folder / "model-output" / model_id / f"{origin}-{model_id}.parquet"
            file.parent.mkdir(parents=True, exist_ok=True)
            writing.write_tables(file, ".parquet", writing.SCHEMA, tables)
        about = run.manifest.definitions.get(model, ModelRecord())
        writing.write_metadata(folder, model_id, about.description, about.citation)
    manifest, final = run.manifest, run.archive.final
    task_ids = {
        "reference_date": manifest.origins,
        "location": manifest.locations,
        "target": manifest.targets,
        "horizon": run.horizons.tolist(),
        "target_end_date": sorted({str(day) for origin in manifest.origins for day in run.target_dates(origin)}),
    }
    title = run.observations.attrs.get("title") or "wardcast"
    writing.write_config(folder, title, task_ids, sorted(levels), counts, final.period)  # type: ignore[arg-type]
    writing.write_target_data(folder, final, manifest.targets, manifest.locations)


def _own_sample_ids(rows: pa.Table, index: int) -> pa.Table:
    """Ids are unique within a file, so each target's get a prefix."""
    ids = rows["output_type_id"]
    ids = pc.if_else(pc.equal(rows["output_type"], "sample"), pc.binary_join_element_wise(f"t{index}", ids, "_"), ids)
    return rows.set_column(rows.column_names.index("output_type_id"), "output_type_id", ids)


def _submission(run: StoredRun, config: Config, models: list[str], model_id: str | None, samples: bool) -> Path:
    if len(models) > 1 or model_id is None or not MODEL_ID.fullmatch(model_id):
        raise InputError(
            f"{config.folder} is a hub, so this would be a submission. Give --model-id TEAM-MODEL (letters, digits and "
            "underscores around one hyphen), and --model if the run has several. For a new hub, give a new folder."
        )
    origin = run.manifest.origins[-1]
    if (held := config.round(origin)) is None:
        raise InputError(f"{config.folder} has no round {origin}. Forecast with --origin set to the round's date.")
    parts = [
        _own_sample_ids(_for_task(run, target, origin, made, task), index)
        for index, (target, made) in enumerate(_predictions(run, models[0], origin, samples))
        for task in held.tasks
        if target in task.targets and task.outputs.keys() & {"quantile", "sample", "mean"}
    ]
    if not sum(map(len, parts)):
        raise InputError(f"The hub asks for none of this run's forecasts of {', '.join(run.manifest.targets)}.")
    table = _in_hub_columns(pa.concat_tables(parts), held.task_ids, config)
    ending = f".{'csv' if 'csv' in held.formats else held.formats[0]}"
    path = config.folder / "model-output" / model_id / f"{origin}-{model_id}{ending}"
    if path.exists():
        raise InputError(f"{path} exists. Remove it to submit again.")
    if problems := check_table(from_arrow(table, str(path)), held, origin):
        raise InputError(f"The submission would break the hub's rule {problems[0].rule}: {problems[0].message}.")
    path.parent.mkdir(parents=True, exist_ok=True)
    with replacing(path) as unfinished:
        writing.write_tables(unfinished, ending, table.schema, [table])
    if not any(config.folder.glob(f"model-metadata/{model_id}.y*ml")):
        log.warning("The hub has no model-metadata/%s.yml. Add one before you submit.", model_id)
    return path


def _for_task(run: StoredRun, target: str, origin: str, made: Prediction, task: ModelTask) -> pa.Table:
    """The levels, number of samples, type of value, locations and horizons that the task takes."""
    outputs = task.outputs

    def typed(kind: str, values: np.ndarray) -> np.ndarray:
        return np.round(values) if outputs[kind].value.get("type") == "integer" else values

    levels = np.array(sorted(map(float, outputs["quantile"].ids)) if "quantile" in outputs else [])
    paths = None
    if "sample" in outputs and made.samples is not None:
        paths = typed("sample", made.samples[..., : outputs["sample"].samples.get("max_samples_per_task")])
    made = replace(
        made,
        levels=levels,
        quantiles=typed("quantile", made.at(levels)) if len(levels) else made.quantiles[..., :0],
        mean=typed("mean", made.mean) if "mean" in outputs else made.mean,
        samples=paths,
    )
    rows = _rows(run, target, origin, made)
    for column, allowed in {"output_type": list(outputs), **task.allowed}.items():
        if column in ("output_type", "location", "horizon", "target_end_date"):
            rows = rows.filter(pc.is_in(rows[column].cast(pa.string()), pa.array(allowed)))
    return rows


def _in_hub_columns(rows: pa.Table, task_ids: list[str], config: Config) -> pa.Table:
    columns = {}
    for name in (*task_ids, *OUTPUT):
        ours = "reference_date" if name in ORIGIN else "target_end_date" if name in TARGET_DATE else name
        only = {value for task in config.tasks for value in task.allowed.get(name, ())}
        if ours not in rows.column_names and len(only) != 1:
            raise InputError(f"The hub's forecasts differ by {name}, and this run's do not.")
        columns[name] = rows[ours] if ours in rows.column_names else pa.repeat(only.pop(), len(rows))
    outputs = [(kind, output) for task in config.tasks for kind, output in task.outputs.items()]
    if config.id_type == "double" or (
        config.id_type == "auto" and {k for k, _ in outputs} <= {"quantile", "mean", "median"}
    ):
        columns["output_type_id"] = columns["output_type_id"].cast(pa.float64())
    if all(output.value.get("type") == "integer" for _, output in outputs):
        columns["value"] = columns["value"].cast(pa.int32())
    return pa.table(columns)
