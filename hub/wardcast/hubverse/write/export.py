"""A run as a long table or as a new hub."""

from __future__ import annotations

import logging
import re
import tempfile
from collections.abc import Callable, Iterator, Sequence
from datetime import datetime
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from wardcast.contracts.errors import InputError
from wardcast.contracts.forecast import Prediction
from wardcast.hubverse.config.task_ids import LONGEST_ID, target_id
from wardcast.hubverse.config.tasks import MODEL_ID, is_hub
from wardcast.hubverse.write import rows as writing
from wardcast.hubverse.write.submit import submit, submit_all
from wardcast.storage.manifest import ModelRecord
from wardcast.storage.reader import StoredRun
from wardcast.storage.result import gather, levels_of
from wardcast.storage.result_scores import truth_of
from wardcast.tables.files import patiently, replacing
from wardcast.tables.inert import inert

log = logging.getLogger("wardcast")


def export(
    run: StoredRun,
    path: Path,
    samples: bool,
    model: str | None,
    model_id: str | None,
    round_id: str | None,
    all_rounds: bool,
) -> Path:
    models = [model] if model else run.manifest.models
    if not any(record.role == "result" and record.model in models for record in run.records):
        raise InputError(f"{run.store.folder} holds no forecast to export.")
    if samples and not any(record.samples for record in run.records if record.role == "result"):
        raise InputError("The run kept only quantiles. Export without --samples, or run again with --keep samples.")
    if run.time.per_day and path.suffix.lower() not in (".csv", ".parquet"):
        raise InputError("A hub has no period shorter than a day. Export these forecasts to a .csv or .parquet file.")
    if is_hub(path):
        if all_rounds and round_id is None:
            return submit_all(run, path, models, model_id, samples)
        if all_rounds:
            raise InputError("Both --round and --all-rounds are given. Keep one.")
        return submit(run, path, models, model_id, samples, round_id)
    if model_id is not None or round_id is not None or all_rounds:
        raise InputError(f"A model id or a round is for a submission, but {path} is not a hub. Give the hub's folder.")
    if path.suffix.lower() in (".csv", ".parquet"):
        return _long_table([run], path, model, samples)
    if path.is_file() or (path.suffix[1:].isalpha() and not path.is_dir()) or any(path.glob("*")):
        raise InputError(f"Cannot export to {path}. Give a .xlsx, .csv or .parquet file, a new folder, or a hub.")
    path.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=path.parent, prefix=".wardcast-") as staging:
        _new_hub(run, Path(staging) / "hub", models, samples)
        patiently(partial((Path(staging) / "hub").replace, path.resolve()), path)
    return path


def export_issues(runs: Sequence[StoredRun], path: Path, samples: bool, model: str | None) -> Path:
    if path.suffix.lower() not in (".csv", ".parquet"):
        raise InputError(f"The issued forecasts cannot be written to {path}. Give a .xlsx, .csv or .parquet file.")
    if len({(bool(run.time.per_day), *run.hierarchy.splits) for run in runs}) > 1:
        raise InputError("The issued forecasts differ in their splits or periods. Export them to a .xlsx file.")
    return _long_table(runs, path, model, samples, timed=True)


def _predictions(run: StoredRun, model: str, origin: str, samples: bool) -> Iterator[tuple[str, Prediction]]:
    """A backtest leaves out the final values that it was handed, lest they be scored as forecasts."""
    for target in run.manifest.targets:
        results = [run.result(record, samples) for record in run.find(model, target, origin)]
        if run.manifest.kind == "backtest":
            results = [result.without_handed(truth_of(result, run.archive.final)) for result in results]
        prediction = gather(results, target, run.locations, run.horizons, levels_of(results))
        if prediction is not None:
            yield target, prediction


def _rows(
    run: StoredRun, target: str, origin: str, made: Prediction, schema: pa.Schema, spell: Callable[[str], str] = str
) -> pa.Table:
    keys = run.keys.drop(columns="level").map(spell).to_numpy().tolist()
    dates = run.time.shift(np.datetime64(origin), np.append(0, run.horizons))
    if run.time.per_day:
        is_text = schema.field("reference_date").type == pa.string()
        dates = dates.astype(str if is_text else "datetime64[ms]")
    return writing.long_rows(made, spell(target), dates[0], keys, run.horizons, dates[1:], schema, run.manifest.totals)


def _long_table(runs: Sequence[StoredRun], path: Path, only: str | None, samples: bool, timed: bool = False) -> Path:
    """A forecast's rows end with the day of its issue, or if `timed` with the time."""
    ending, last = path.suffix.lower(), runs[-1]
    spell = inert if ending == ".csv" else str
    times = pa.string() if ending == ".csv" else pa.timestamp("ms")
    schema = writing.schema_of(list(map(spell, last.hierarchy.splits)), times if last.time.per_day else None)
    issue = pa.field("issued_at", pa.timestamp("ms", "UTC")) if timed else pa.field("issued_on", pa.date32())
    whole = pa.schema([pa.field("model_id", pa.string()), *schema, *([issue] if last.manifest.issued else [])])

    def tables() -> Iterator[pa.Table]:
        for run in runs:
            models, issued = [only] if only else run.manifest.models, run.manifest.issued
            for model, origin in product(models, run.manifest.origins):
                for target, made in _predictions(run, model, origin, samples):
                    rows = _rows(run, target, origin, made, schema, spell)
                    when = [pa.scalar(datetime.fromisoformat(issued), issue.type)] if issued else []
                    labels = [pa.repeat(label, len(rows)) for label in (spell(model), *when)]
                    yield pa.table([labels[0], *rows.columns, *labels[1:]], schema=whole)

    path.parent.mkdir(parents=True, exist_ok=True)
    with replacing(path) as unfinished:
        writing.write_tables(unfinished, ending, whole, tables())
    return path


def _new_hub(run: StoredRun, folder: Path, models: list[str], samples: bool) -> None:
    ids = {m: m if MODEL_ID.fullmatch(m) else "wardcast-" + re.sub(r"\W", "_", m, flags=re.ASCII) for m in models}
    if len({name.lower() for name in ids.values()}) < len(ids):
        raise InputError(f"Two of {', '.join(models)} would share a hubverse model id. Export them one by one.")
    levels, counts, schema = set(), set(), writing.schema_of(run.hierarchy.splits)
    folder.mkdir()
    for model, model_id in ids.items():
        for origin in run.manifest.origins:
            made = dict(_predictions(run, model, origin, samples))
            if not made:
                continue
            levels |= {level for each in made.values() for level in each.levels.tolist()}
            counts |= {each.samples.shape[-1] for each in made.values() if each.samples is not None}
            tables = [
                _own_sample_ids(_rows(run, target_id(target), origin, prediction, schema), index)
                for index, (target, prediction) in enumerate(made.items())
            ]
            file = folder / "model-output" / model_id / f"{origin}-{model_id}.parquet"
            file.parent.mkdir(parents=True, exist_ok=True)
            writing.write_tables(file, ".parquet", schema, tables)
        about = run.manifest.definitions.get(model, ModelRecord())
        writing.write_metadata(folder, model_id, about.description, about.citation)
    manifest, final = run.manifest, run.archive.final
    forecast_dates = np.concatenate([run.target_dates(origin) for origin in manifest.origins])
    keys = run.keys.drop(columns="level")
    observed_dates = writing.write_target_data(folder, final, manifest.targets, keys, forecast_dates)
    task_ids = {
        "reference_date": manifest.origins,
        **{str(name): labels.unique().tolist() for name, labels in keys.items()},
        "target": manifest.targets,
        "horizon": run.horizons.tolist(),
        # By default, hubValidations wants the dates of the time series listed too.
        "target_end_date": np.union1d(forecast_dates, observed_dates).astype(str).tolist(),
    }
    title = run.observations.attrs.get("title") or "wardcast"
    writing.write_config(folder, title, task_ids, sorted(levels), counts, final.time.unit, manifest.totals)  # type: ignore[arg-type]
    for target in manifest.targets:
        if target_id(target) != target:
            log.warning(
                "A hub's targets have at most %d characters, so %s is %s.", LONGEST_ID, target, target_id(target)
            )


def _own_sample_ids(rows: pa.Table, index: int) -> pa.Table:
    """Ids are unique within a file, so each target's get a prefix."""
    ids = rows["output_type_id"]
    ids = pc.if_else(pc.equal(rows["output_type"], "sample"), pc.binary_join_element_wise(f"t{index}", ids, "_"), ids)
    return rows.set_column(rows.column_names.index("output_type_id"), "output_type_id", ids)
