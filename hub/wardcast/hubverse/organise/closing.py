"""Closing a round: who takes part, the ensemble, and the metadata of the hub's own models."""

from __future__ import annotations

import logging
from datetime import datetime
from pathlib import Path
from typing import Any

import pandas as pd
import yaml

from wardcast.contracts.errors import InputError, unknown
from wardcast.contracts.phrases import at_most
from wardcast.hubverse.config.schedule import Call, Schedule
from wardcast.hubverse.config.tasks import MODEL_ID, Config, read_json, round_of
from wardcast.hubverse.organise.ensemble import combined
from wardcast.hubverse.organise.screening import Submission, screened
from wardcast.hubverse.read.teams import is_designated, metadata_of
from wardcast.hubverse.validation.validator import Validator
from wardcast.hubverse.write.submit import as_file, submission_path
from wardcast.tables.files import replacing
from wardcast.tables.inert import inert_csv, restored

log = logging.getLogger("wardcast")
MEMBER, LATE, FAULTY, NOT_DESIGNATED = "member", "late", "faulty", "not designated"
METHODS = {
    "ensemble": "The median of the designated models' quantiles, and the mean of their probabilities.",
    "baseline": "The last reported value, with intervals from the past changes of the series.",
}
NOT_STATED = {"boolean": False, "integer": 0, "number": 0, "email": "hub@example.org", "uri": "https://example.org"}


class Closing:
    def __init__(self, folder: Path, round_id: str, team: str) -> None:
        self.config, self.team = Config.read(folder), team
        calls = Schedule(self.config).by_id
        if round_id not in calls:
            raise unknown("round", round_id, calls)
        if not MODEL_ID.fullmatch(self.model("ensemble")):
            raise InputError(f'The team is "{team}". Give a name of letters, digits and underscores.')
        self.call: Call = calls[round_id]
        self._list = folder / "auxiliary-data" / "ensemble-members" / f"{round_id}-{self.model('ensemble')}.csv"

    def model(self, kind: str) -> str:
        return f"{self.team}-{kind}"

    def has(self, kind: str) -> bool:
        return self.call.id in map(round_of, self.config.output_files.get(self.model(kind), ()))

    def recorded(self) -> pd.DataFrame:
        """The list of members of a round that is closed."""
        if not self._list.is_file():
            raise InputError(
                f"{self.model('ensemble')} has a file for this round that hub close did not write. Move it."
            )
        table = pd.read_csv(self._list, dtype={"model": str, "remarks": str}, keep_default_na=False)
        return table.assign(model=table["model"].map(restored), remarks=table["remarks"].map(restored))

    def write_ensemble(self) -> pd.DataFrame:
        """The ensemble's file goes last: it marks the round as closed."""
        config, call, about = self.config, self.call, metadata_of(self.config)
        if call.closes is not None and config.day_of(datetime.now().astimezone()) <= call.closes:
            log.warning(
                "Round %s is open until %s. What comes from now on is not in its ensemble.", call.id, call.closes
            )
        teams = sorted({*about, *config.output_files} - set(map(self.model, METHODS)))
        submissions = screened(config, call, teams)
        table = pd.DataFrame(
            [_row(each, about.get(each.model)) for each in submissions],
            columns=["model", "status", "forecasts", "left_out", "remarks"],
        )
        members = [each for each, status in zip(submissions, table["status"], strict=True) if status == MEMBER]
        rows = combined(config, call.held, members) if members else pd.DataFrame()
        if rows.empty:
            why = at_most([f"{row.model}: {row.remarks or row.status}." for row in table.itertuples()], 8, "model")
            raise InputError(" ".join([f"No designated model has a sound forecast for round {call.id}.", *why]))
        path = submission_path(config, call, self.model("ensemble"))
        content = as_file(rows, config, call.held, path.suffix)
        for problem in Validator(config).content(path, content):
            log.warning("The ensemble breaks the hub's rule %s: %s.", problem.rule, problem.message)
        self.describe("ensemble")
        for file, data in ((self._list, inert_csv(table).encode()), (path, content)):
            with replacing(file) as unfinished:
                unfinished.write_bytes(data)
        return table

    def describe(self, kind: str) -> None:
        """Write the metadata, with every field that the hub's schema requires, unless the model has some."""
        folder, model = self.config.folder, self.model(kind)
        if model in metadata_of(self.config):
            return
        known = {"team_abbr": self.team, "team_name": self.team, "model_abbr": kind, "model_name": kind}
        known |= {"model_id": model, "methods": METHODS[kind], "methods_long": METHODS[kind]}
        flags = dict.fromkeys(("ensemble_of_models", "ensemble_of_hub_models"), kind == "ensemble")
        fields: dict[str, Any] = known | flags | {"designated_model": False}
        schema_file = folder / "hub-config" / "model-metadata-schema.json"
        if schema_file.is_file():
            schema = read_json(schema_file)
            allowed = schema.get("properties", fields) if schema.get("additionalProperties") is False else fields
            fields = {name: value for name, value in fields.items() if name in allowed}
            fields |= {name: value for name, value in _not_stated(schema).items() if name not in fields}
        path = folder / "model-metadata" / f"{model}.yml"
        with replacing(path) as unfinished:
            unfinished.write_text(yaml.safe_dump(fields, sort_keys=False), "utf-8")
        for problem in Validator(self.config).metadata(path, self.config):
            log.warning("%s: %s. Complete it by hand.", path, problem.message)


def _row(submission: Submission, about: dict[str, Any] | None) -> tuple[str, str, int, int, str]:
    count = submission.rows["forecast"].nunique() if len(submission.rows) else 0
    status = LATE if submission.is_late else FAULTY if not count else MEMBER
    if status == MEMBER and not is_designated(about or {}):
        status = NOT_DESIGNATED
    return submission.model, status, count, submission.faulty, "; ".join(submission.remarks)


def _not_stated(schema: dict[str, Any]) -> Any:
    """The least that a schema accepts."""
    kind = schema.get("type", "object" if "properties" in schema else "string")
    if "enum" in schema:
        return schema["enum"][0]
    if kind == "array":
        return [_not_stated(schema.get("items", {}))]
    if kind == "object":
        return {name: _not_stated(schema.get("properties", {}).get(name, {})) for name in schema.get("required", ())}
    return NOT_STATED.get(schema.get("format") or str(kind), "Not stated")
