"""A hub's tasks.json, and the names of its files."""

from __future__ import annotations

import json
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from wardcast.contracts.errors import InputError
from wardcast.io.text import decode, read_bytes

ORIGIN = ("reference_date", "origin_date", "forecast_date", "origin")
TARGET_DATE = ("target_end_date", "target_date", "date")
OUTPUT = ("output_type", "output_type_id", "value")
FORMATS = (".csv", ".parquet", ".arrow")
MODEL_ID = re.compile(r"[A-Za-z0-9_]+-[A-Za-z0-9_]+")


def is_hub(folder: Path) -> bool:
    return (folder / "hub-config" / "tasks.json").is_file()


def read_json(path: Path) -> Any:
    try:
        return json.loads(decode(read_bytes(path), path)[0])
    except json.JSONDecodeError as error:
        raise InputError(f"{path}, line {error.lineno}: this is not valid JSON ({error.msg}). Correct it.") from None


def as_text(value: object) -> str:
    """A value of the config as it stands in a table: 0.1, 3, or nothing."""
    return "" if value in (None, "NA") else str(value).removesuffix(".0") if isinstance(value, float) else str(value)


def _listed(choices: dict[str, Any] | None, *kinds: str) -> list[str]:
    return [as_text(value) for kind in kinds for value in (choices or {}).get(kind) or ()]


@dataclass(frozen=True)
class OutputType:
    ids: list[str]
    required_ids: list[str]
    required: bool
    value: dict[str, Any]
    samples: dict[str, Any]


@dataclass(frozen=True)
class ModelTask:
    allowed: dict[str, list[str]]
    """By task id. [""] where the task has no value for it."""
    required: dict[str, list[str]]
    outputs: dict[str, OutputType]
    metadata: list[dict[str, Any]]

    @classmethod
    def parse(cls, task: dict[str, Any]) -> ModelTask:
        ids, outputs = task["task_ids"], {}
        for name, kind in task["output_type"].items():
            parameters, listed = kind.get("output_type_id_params", {}), kind.get("output_type_id")
            required = kind.get("is_required", parameters.get("is_required", bool((listed or {}).get("required"))))
            every = _listed(listed, "required", "optional") or [""]
            outputs[name] = OutputType(every, _listed(listed, "required"), required, kind.get("value", {}), parameters)
        allowed = {name: _listed(choices, "required", "optional") or [""] for name, choices in ids.items()}
        return cls(
            allowed, {n: _listed(c, "required") for n, c in ids.items()}, outputs, task.get("target_metadata", [])
        )

    @property
    def targets(self) -> list[str]:
        return self.allowed.get("target") or [target["target_id"] for target in self.metadata]


@dataclass(frozen=True)
class Round:
    column: str | None
    """The task id that holds the round's id, if one does."""
    ids: list[str]
    tasks: list[ModelTask]
    derived: list[str]
    formats: list[str]

    @property
    def task_ids(self) -> list[str]:
        return list(dict.fromkeys(name for task in self.tasks for name in task.allowed))


@dataclass(frozen=True)
class Config:
    folder: Path
    rounds: list[Round]
    name: str
    id_type: str

    @property
    def task_ids(self) -> set[str]:
        return {name for held in self.rounds for name in held.task_ids}

    @classmethod
    def read(cls, folder: Path) -> Config:
        if not is_hub(folder):
            raise InputError(f"{folder} is not a hub: it has no hub-config/tasks.json. Give a hub or a file.")
        path, admin_path = folder / "hub-config" / "tasks.json", folder / "hub-config" / "admin.json"
        content, admin = read_json(path), read_json(admin_path) if admin_path.is_file() else {}
        try:
            rounds = []
            for held in content["rounds"]:
                tasks = [ModelTask.parse(task) for task in held["model_tasks"]]
                column = held["round_id"] if held["round_id_from_variable"] else None
                ids = sorted({i for task in tasks for i in task.allowed[column]}) if column else [held["round_id"]]
                derived = held.get("derived_task_ids") or content.get("derived_task_ids") or []
                formats = held.get("file_format") or admin.get("file_format") or ["csv", "parquet", "arrow"]
                rounds.append(Round(column, ids, tasks, derived, formats))
            return cls(folder, rounds, admin.get("name", folder.name), content.get("output_type_id_datatype", "auto"))
        except (KeyError, TypeError, AttributeError) as error:
            cause = f"{error} is missing" if isinstance(error, KeyError) else str(error)
            raise InputError(f"{path} does not follow the hubverse schema: {cause}. Correct it.") from None

    @property
    def tasks(self) -> list[ModelTask]:
        return [task for held in self.rounds for task in held.tasks]

    def round(self, round_id: str) -> Round | None:
        return next((held for held in self.rounds if round_id in held.ids), None)

    def output_files(self) -> dict[str, list[Path]]:
        """By model, which is the folder's name."""
        folders = sorted(path for path in self.folder.glob("model-output/*") if path.is_dir())
        files = {
            f.name: [p for p in sorted(f.iterdir()) if not p.name.lower().startswith((".", "readme"))] for f in folders
        }
        return {model: paths for model, paths in files.items() if paths}


def round_of(path: Path) -> str:
    """The round that a file's name gives, even if the rest of the name is odd."""
    found = re.match(r"\d{4}-\d\d-\d\d|\w+", path.name)
    return found[0] if found else ""
