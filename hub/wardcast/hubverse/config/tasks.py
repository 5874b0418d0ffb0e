"""What a hub's config says: its rounds, task ids, targets and types, and where its files are."""

from __future__ import annotations

import json
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from datetime import datetime
from functools import cached_property
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from dateutil import tz

from wardcast.contracts.errors import InputError
from wardcast.contracts.keys import ALL
from wardcast.hubverse.config.bins import rising
from wardcast.tables.names import ROLES
from wardcast.tables.text import decode, read_bytes

ORIGIN = ("reference_date", "origin_date", "forecast_date", "origin")
TARGET_DATE = ("target_end_date", "target_date", "date")
OUTPUT = ("output_type", "output_type_id", "value")
NUMERIC = ("quantile", "sample", "mean", "median")
FORMATS = (".csv", ".parquet", ".arrow")
MODEL_ID = re.compile(r"[A-Za-z0-9_]+-[A-Za-z0-9_]+")
DATE = re.compile(r"\d{4}-\d\d-\d\d")
AGE = "age_group"
_TEXT_OR_COMMENT = re.compile(r'(?P<text>"(?:[^"\\]|\\.)*+"?)|//[^\n]*|/\*.*?(?:\*/|\Z)', re.DOTALL)
_EVERYONE = re.compile(r"|na|all|all ages|overall|total|0+\+|0+-1\d\d", re.IGNORECASE)


def is_hub(folder: Path) -> bool:
    return (folder / "hub-config" / "tasks.json").is_file()


def read_json(path: Path) -> Any:
    """Comments are skipped, as the hubverse's R packages skip them. Their line breaks stay, for the line numbers."""
    text = decode(read_bytes(path), path)[0]
    try:
        return json.loads(_TEXT_OR_COMMENT.sub(lambda found: found["text"] or " " + "\n" * found[0].count("\n"), text))
    except json.JSONDecodeError as error:
        raise InputError(f"{path}, line {error.lineno}: this is not valid JSON ({error.msg}). Correct it.") from None


def as_text(value: object) -> str:
    """A value of the config as it stands in a table: 0.1, 3, or nothing."""
    return "" if value in (None, "NA") else str(value).removesuffix(".0") if isinstance(value, float) else str(value)


def suffix(column: str, value: str, sole: str | None = None) -> str:
    """What a further task id adds to a target's name. `sole` is its value if the hub allows only one."""
    plain = _EVERYONE.fullmatch(value) if sole is None or _EVERYONE.fullmatch(sole) else value in ("", sole)
    return "" if plain else f" ({column} {value})"


def split_label(value: str) -> str:
    """A further task id's value as a key has it."""
    return ALL if _EVERYONE.fullmatch(value) else value


def _values(choices: dict[str, Any] | None, kinds: Iterable[str] = ("required", "optional")) -> list[Any]:
    return [value for kind in kinds for value in (choices or {}).get(kind) or ()]


def _listed(choices: dict[str, Any] | None, kinds: Iterable[str] = ("required", "optional")) -> list[str]:
    return list(map(as_text, _values(choices, kinds)))


def _type_of(value: Any) -> str:
    if isinstance(value, str):
        return "Date" if DATE.fullmatch(value) else "character"
    return {bool: "logical", int: "integer"}.get(type(value), "double")


def _simplest(types: set[str]) -> str:
    return next(iter(types)) if len(types) == 1 else "double" if types == {"integer", "double"} else "character"


@dataclass(frozen=True)
class OutputType:
    ids: list[str]
    """From low to high, as far as the config tells."""
    required_ids: list[str]
    required: bool
    value: dict[str, Any]
    samples: dict[str, Any]
    order_in_doubt: bool
    """The ids are names, and stand in two lists that do not say how they interleave."""

    @classmethod
    def parse(cls, output: dict[str, Any], ordinal: bool) -> OutputType:
        """One list of an `ordinal` target's categories gives their order. Otherwise numbers give their own."""
        parameters, choices = output.get("output_type_id_params", {}), output.get("output_type_id")
        ids, required_ids = _listed(choices) or [""], _listed(choices, ["required"])
        required = output.get("is_required", parameters.get("is_required", bool(required_ids)))
        two_lists = 0 < len(required_ids) < len(ids)
        ordered = ids if ordinal and not two_lists else rising(ids)
        in_doubt = two_lists and ordered is None
        return cls(ordered or ids, required_ids, required, output.get("value", {}), parameters, in_doubt)


@dataclass(frozen=True, eq=False)
class ModelTask:
    allowed: dict[str, list[str]]
    """By task id. [""] where the task has no value for it."""
    required: dict[str, list[str]]
    outputs: dict[str, OutputType]
    metadata: list[dict[str, Any]]

    @classmethod
    def parse(cls, task: dict[str, Any]) -> ModelTask:
        ids, metadata = task["task_ids"], task.get("target_metadata", [])
        ordinal = any(about.get("target_type") == "ordinal" for about in metadata)
        return cls(
            allowed={name: _listed(choices) or [""] for name, choices in ids.items()},
            required={name: _listed(choices, ["required"]) for name, choices in ids.items()},
            outputs={name: OutputType.parse(output, ordinal) for name, output in task["output_type"].items()},
            metadata=metadata,
        )


@dataclass(frozen=True, eq=False)
class Round:
    """One entry of `rounds`. It may stand for many rounds with the same tasks."""

    column: str | None
    """The task id that holds the round's id, if one does."""
    ids: list[str]
    tasks: list[ModelTask]
    derived: list[str]
    formats: list[str]
    due: dict[str, Any]
    last_data_date: str | None

    @cached_property
    def task_ids(self) -> list[str]:
        return list(dict.fromkeys(name for task in self.tasks for name in task.allowed))


class Columns(NamedTuple):
    """The task ids by what they mean."""

    origin: str | None
    date: str | None
    horizon: str | None
    location: str | None
    keys: list[str]
    """Those that name the target."""
    further: dict[str, str | None]
    """The others, such as an age group, each with its value if the hub allows only one. Splits are not among them."""


@dataclass(frozen=True, eq=False)
class Target:
    """One series that a model task asks for."""

    name: str
    ids: dict[str, str]
    """The values of the target keys, the further task ids and the splits."""
    about: dict[str, Any]
    task: ModelTask
    held: Round

    @property
    def is_step_ahead(self) -> bool:
        return bool(self.about.get("is_step_ahead", True))

    @property
    def is_numeric(self) -> bool:
        return any(kind in NUMERIC for kind in self.task.outputs)

    def maximum(self, highest: float) -> float | None:
        """By the config, or by the units unless the `highest` observation shows that they set no limit."""
        stated = [output.value.get("maximum") for kind, output in self.task.outputs.items() if kind in NUMERIC]
        units = str(self.about.get("target_units", "")).lower()
        usual = {"proportion": 1, "fraction": 1, "percent": 100, "percentage": 100}.get(units)
        limits = [*stated, usual] if usual and highest <= usual else stated
        return min((limit for limit in limits if limit is not None), default=None)


@dataclass(frozen=True, eq=False)
class Config:
    folder: Path
    rounds: list[Round]
    types: dict[str, str]
    """Of each column, in the hubverse's words: character, double, integer, logical or Date."""
    admin: dict[str, Any]
    target_data: dict[str, Any]
    splits: tuple[str, ...] = ()
    """The task ids that are splits of the data. Any other further one becomes part of a target's name."""

    def split_by(self, splits: Iterable[str]) -> Config:
        return replace(self, splits=tuple(splits))

    @classmethod
    def read(cls, folder: Path) -> Config:
        if not is_hub(folder):
            raise InputError(f"{folder} is not a hub: it has no hub-config/tasks.json. Give a hub or a file.")
        path, *others = (folder / "hub-config" / f"{name}.json" for name in ("tasks", "admin", "target-data"))
        files: list[Any] = [read_json(file) if file.is_file() else {} for file in (path, *others)]
        content, admin, target_data = files
        for file in (file for file, held in zip(others, (admin, target_data), strict=True) if type(held) is not dict):
            raise InputError(f"{file} does not follow the hubverse schema: it holds no object. Correct it.")
        try:
            rounds = []
            for held in content["rounds"]:
                tasks = [ModelTask.parse(task) for task in held["model_tasks"]]
                column = held["round_id"] if held["round_id_from_variable"] else None
                ids = sorted({i for task in tasks for i in task.allowed[column]}) if column else [held["round_id"]]
                derived = held.get("derived_task_ids") or content.get("derived_task_ids") or []
                formats = held.get("file_format") or admin.get("file_format") or ["csv", "parquet", "arrow"]
                due = dict(held.get("submissions_due") or {})
                rounds.append(Round(column, ids, tasks, derived, formats, due, held.get("last_data_date")))
            return cls(folder, rounds, _column_types(content), admin, target_data)
        except (KeyError, TypeError, AttributeError, ValueError) as error:
            cause = f"{error} is missing" if isinstance(error, KeyError) else str(error)
            raise InputError(f"{path} does not follow the hubverse schema: {cause}. Correct it.") from None

    @property
    def name(self) -> str:
        return str(self.admin.get("name", self.folder.name))

    def day_of(self, moment: datetime) -> np.datetime64:
        """On the hub's clock. A time without a zone is on that already."""
        zone = tz.gettz(str(self.admin.get("timezone", "UTC")))
        if zone is None:
            raise InputError(f"{self.folder}: the timezone in admin.json is not known. Correct it.")
        return np.datetime64((moment.astimezone(zone) if moment.tzinfo else moment).date(), "D")

    @property
    def output_folder(self) -> Path:
        name = Path(str(self.admin.get("model_output_dir") or "model-output"))
        if name.anchor or ".." in name.parts:
            raise InputError(f"{self.folder}: model_output_dir in admin.json is {name}. Name a folder inside the hub.")
        return self.folder / name

    @cached_property
    def allowed(self) -> dict[str, set[str]]:
        """The values of each task id, in any round."""
        found: dict[str, set[str]] = {}
        for name, values in (item for held in self.rounds for task in held.tasks for item in task.allowed.items()):
            found.setdefault(name, set()).update(filter(None, values))
        return found

    @cached_property
    def columns(self) -> Columns:
        def first(among: Iterable[str], *names: Any) -> str | None:
            return next((name for name in names if name in among), None)

        dates = [name for name in self.allowed if self.types[name] == "Date"]
        named = [name for held in self.rounds for name in (held.column, held.due.get("relative_to"))]
        origin = first(dates, *named, *ORIGIN)
        later = [name for name in dates if name != origin]
        date = first(later, self.target_data.get("date_col"), *TARGET_DATE, *(n for n in later if n not in ORIGIN))
        counted = [name for name in self.allowed if self.types[name] == "integer"]
        horizon = first(self.allowed, "horizon", *(n for n in counted if re.search("horizon|ahead|step|lead", n)))
        abouts = [about for held in self.rounds for task in held.tasks for about in task.metadata]
        keyed = {"target", *(key for about in abouts for key in about.get("target_keys") or ())}
        keys = [name for name in self.allowed if name in keyed]
        location = first(self.allowed.keys() - keyed, *ROLES["location"])
        taken = {*dates, *keys, horizon, location, *named, *(name for held in self.rounds for name in held.derived)}
        taken |= set(self.splits)
        further = sorted((name for name in self.allowed if name not in taken), key=lambda name: name == AGE)
        soles = {name: min(self.allowed[name]) if len(self.allowed[name]) == 1 else None for name in further}
        return Columns(origin, date, horizon, location, keys, soles)

    @cached_property
    def targets(self) -> list[Target]:
        found, (keys, further) = [], self.columns[-2:]
        names = [*keys, *further, *(name for name in self.splits if name in self.allowed)]
        for held, task in ((each, task) for each in self.rounds for task in each.tasks):
            for values in product(*(task.allowed.get(name, [""]) for name in names)):
                ids = dict(zip(names, values, strict=True))
                about = _about(task.metadata, ids)
                if about or len(keys) < 2:
                    found.append(Target(self.name_of(ids, task), ids, about, task, held))
        return found

    def name_of(self, ids: Mapping[str, str], task: ModelTask | None = None) -> str:
        """The series that these values of the task ids stand for."""
        keys, further = self.columns[-2:]
        name = " ".join(ids.get(key, "") for key in keys)
        if len(keys) != 1 or not name:
            tasks = [task] if task else [task for held in self.rounds for task in held.tasks]
            name = _about([about for task in tasks for about in task.metadata], ids).get("target_id", name or "value")
        return name + "".join(suffix(column, ids.get(column, ""), sole) for column, sole in further.items())

    def round(self, round_id: str) -> Round | None:
        return next((held for held in self.rounds if round_id in held.ids), None)

    @cached_property
    def output_files(self) -> dict[str, list[Path]]:
        """By model, which is the folder's name."""
        folders = sorted(path for path in self.output_folder.glob("*") if path.is_dir())
        files = {f.name: [f / name for name in sorted(p.name for p in f.iterdir()) if is_data(name)] for f in folders}
        return {model: paths for model, paths in files.items() if paths}


def is_data(name: str) -> bool:
    return not name.lower().startswith((".", "readme"))


def _about(metadata: list[dict[str, Any]], ids: Mapping[str, str]) -> dict[str, Any]:
    def fits(about: dict[str, Any]) -> bool:
        return all(ids.get(key, as_text(v)) == as_text(v) for key, v in (about.get("target_keys") or {}).items())

    return next(filter(fits, metadata), {})


def _column_types(content: dict[str, Any]) -> dict[str, str]:
    """The simplest type that holds every value of a column in any round."""
    found: dict[str, set[str]] = {"output_type": {"character"}, "output_type_id": set(), "value": set()}
    for task in (task for held in content["rounds"] for task in held["model_tasks"]):
        lists = [*task["task_ids"].items()]
        for output in task["output_type"].values():
            lists.append(("output_type_id", output.get("output_type_id")))
            found["value"].add(output.get("value", {}).get("type", "double"))
            if "output_type_id_params" in output:
                found["output_type_id"].add(output["output_type_id_params"].get("type", "character"))
        for name, choices in lists:
            found.setdefault(name, set()).update(_type_of(value) for value in _values(choices) if as_text(value))
    stated = content.get("output_type_id_datatype", "auto")
    if stated != "auto":
        found["output_type_id"] = {stated}
    return {name: _simplest(types) for name, types in found.items()}


def round_of(path: Path) -> str:
    """The round that a file's name gives, even if the rest of the name is odd."""
    found = re.match(r"\d{4}-\d\d-\d\d|\w+", path.name)
    return found[0] if found else ""
