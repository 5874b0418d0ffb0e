"""Which checks a hub, a submission or a model's metadata must pass."""

from __future__ import annotations

import datetime
import re
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from wardcast.contracts.errors import InputError
from wardcast.contracts.phrases import counted
from wardcast.hubverse.config.own_checks import OwnCheck, OwnChecks
from wardcast.hubverse.config.schedule import Schedule
from wardcast.hubverse.config.tasks import FORMATS, MODEL_ID, OUTPUT, Config, is_data, is_hub, round_of
from wardcast.hubverse.read import targets
from wardcast.hubverse.read.target_files import SERIES, VALUES, target_table
from wardcast.hubverse.read.target_rows import repeated
from wardcast.hubverse.validation import metadata, own_rules, reading, rules
from wardcast.hubverse.validation.reading import Finding
from wardcast.tables.table import Table

_CODEC = r"(\.(snappy|gzip|gz|brotli|zstd|lz4|lzo|bz2))?"
_NO_CHECK = "it is R code of the hub's own"


class Problem(NamedTuple):
    file: str
    row: int | None
    rule: str
    message: str


def validate(
    path: str | Path, *, hub: str | Path | None = None, submitted_at: str | datetime.datetime | None = None
) -> pd.DataFrame:
    """Every rule that a hub, a submission or a model's metadata breaks: file, first row, rule and message.

    It is empty if all is well. `attrs["not_run"]` names the checks that the hub asks for and that could not be run, and
    `attrs["not_asked"]` those that did not apply. `submitted_at` is "now" or a time, which is checked against the
    round's window. A file outside any hub, with no `hub` given, is checked by the rules that need no config.
    """
    path = Path(path)
    if not path.exists():
        raise InputError(f"There is no file or folder {path}. Check the path.")
    folder = Path(hub) if hub else next((p for p in (path, *path.resolve().parents) if is_hub(p)), None)
    validator = Validator(Config.read(folder or path) if folder or path.is_dir() else None, submitted_at)
    problems = pd.DataFrame(validator.folder(path) if path.is_dir() else validator.file(path), columns=Problem._fields)
    problems = problems.astype({"row": "Int64"})
    problems.attrs = {"not_run": list(validator.not_run), "not_asked": list(validator.not_asked)}
    return problems


class Validator:
    def __init__(self, config: Config | None, submitted_at: str | datetime.datetime | None = None) -> None:
        self.config, self.not_run, self.not_asked = config, dict[str, None](), dict[str, None]()
        self._metadata_seen: set[Path] = set()
        if config is None:
            self.not_run["every rule of a hub, since the file lies in none; --hub names one"] = None
            return
        self._own, self._schedule = OwnChecks(config.folder), Schedule(config)
        self._day = None if submitted_at is None else _day_at_the_hub(submitted_at, config)
        self.not_asked |= dict.fromkeys(
            ["the submission window, which --submitted-at checks"] if self._day is None else []
        )

    def folder(self, path: Path) -> Iterator[Problem]:
        assert self.config is not None
        output, inside = self.config.output_folder, path.resolve()
        files = [*(p for paths in self.config.output_files.values() for p in paths), *sorted(output.glob("*"))]
        files = [*sorted(self.config.folder.glob("model-metadata/*")), *files]
        files = [file for file in files if file.is_file() and is_data(file.name) and inside in file.resolve().parents]
        if not is_hub(path) and not files:
            raise InputError(f"{path} holds no submission of the hub, whose files lie in {output}. Give one of those.")
        for file in files:
            yield from self.file(file)
        if is_hub(path):
            self.not_asked["the config and the target data against the hubverse's own schemas"] = None
            if not self.config.output_files:
                self.not_asked[f"the submissions, since {output} holds none"] = None
            yield from self._target_data(self.config)

    def file(self, path: Path) -> Iterator[Problem]:
        if self.config is not None and (path.suffix in metadata.ENDINGS or path.parent.name == "model-metadata"):
            yield from self.metadata(path, self.config)
            return
        if self.config is not None:
            yield from self.names(path)
            model = path.name.split(".")[0].removeprefix(f"{round_of(path)}-")
            for file in (self.config.folder / "model-metadata" / f"{model}{end}" for end in metadata.ENDINGS):
                faults = list(self.metadata(file, self.config)) if file.is_file() else []
                # The hub checks metadata when they are added, which is with a model's first submission.
                if len(self.config.output_files.get(model, ())) < 2:
                    yield from faults
                elif faults:
                    self.not_asked[f"{file}, which breaks {faults[0].rule} but is no part of this submission"] = None
        yield from self.content(path, path.read_bytes())

    def names(self, path: Path) -> Iterator[Problem]:
        """The rules on a submission's name and place."""
        assert self.config is not None
        return (Problem(str(path), None, *fault) for fault in self._name(path, self.config))

    def _name(self, path: Path, config: Config) -> Iterator[tuple[str, str]]:
        round_id, place = round_of(path), path.resolve().parent
        held = config.round(round_id)
        named = re.fullmatch(rf"{re.escape(round_id)}-({MODEL_ID.pattern}){_CODEC}\.\w+", path.name)
        if named is None:
            yield "file_name", "the name is not <round>-<team>-<model>.<format>"
        elif config.folder.resolve() in (place, *place.parents):
            if place != (config.output_folder / named[1]).resolve():
                yield "file_location", f"the file is not in the folder {config.output_folder.name}/{named[1]}"
            elif Counter(map(round_of, config.output_files.get(named[1], ())))[round_id] > 1:
                yield "file_n", "the model has several files for this round"
        if held is None:
            yield "round_id_valid", f"tasks.json has no round {round_id}"
        if path.suffix not in FORMATS or (held and path.suffix[1:] not in held.formats):
            yield "file_format", f"the hub does not take {path.suffix} files"
        if named and not any((config.folder / "model-metadata" / f"{named[1]}{e}").is_file() for e in metadata.ENDINGS):
            yield "metadata_exists", f"there is no model-metadata/{named[1]}.yml"
        if self._day is not None and (call := self._schedule.by_id.get(round_id)):
            if call.opens is None or call.closes is None:
                self.not_run[f"submission_time, since round {round_id} has no submissions_due"] = None
            elif not call.opens <= self._day <= call.closes:
                yield "submission_time", f"the round is open from {call.opens} to {call.closes}, and not on {self._day}"
        for check in self._own.of("validate_model_file", round_id):
            self._skip(check, _NO_CHECK)

    def content(self, path: Path, content: bytes) -> Iterator[Problem]:
        return (problem for problem, _ in self.checked(path, content)[1])

    def checked(self, path: Path, content: bytes) -> tuple[pd.DataFrame, list[tuple[Problem, np.ndarray | None]]]:
        """The rows, of which there are none if they cannot be read, and each problem with the rows that it touches."""
        config, round_id, held = self.config, round_of(path), None
        problems: list[tuple[Problem, np.ndarray | None]] = []
        if config is not None:
            held = config.round(round_id) or (config.rounds[0] if len(config.rounds) == 1 else None)
        types, ending = (
            config.types if config else {"value": "double"},
            path.suffix if path.suffix in FORMATS else ".csv",
        )
        try:
            table = reading.read(content, ending)
            names = table.column_names
            ids = held.task_ids if held else [name for name in names if name not in OUTPUT]
            missing, extra = {*ids, *OUTPUT} - set(names), Counter(names) - Counter({*ids, *OUTPUT})
            if missing or extra:
                kinds = (("missing:", missing), ("extra:", extra))
                told = "; ".join(
                    f"{what} {', '.join(n or '(unnamed)' for n in sorted(its))}" for what, its in kinds if its
                )
                problems.append((Problem(str(path), None, "colnames", f"the columns are not the hub's; {told}"), None))
                if missing or extra.keys() & {*ids, *OUTPUT}:
                    return pd.DataFrame(), problems
                table = table.select([*ids, *OUTPUT])
            if not table.num_rows:
                raise InputError("it has no rows")
            frame = reading.as_frame(table, types)
        except InputError as error:
            return pd.DataFrame(), [*problems, (Problem(str(path), None, "file_read", str(error)), None)]
        frame["forecast"] = frame.groupby([*ids, "output_type"], observed=True).ngroup()
        found = [*reading.type_faults(table, ending, types), *rules.general_rules(frame)]
        if config is not None and held is not None:
            found += [*rules.config_rules(frame, config, held, round_id), *self._own_rules(frame, config, round_id)]
        for rule, broken, message in found:
            if broken is None:
                problems.append((Problem(str(path), None, rule, message.format()), None))
            elif len(rows := np.flatnonzero(broken)):
                row = frame.iloc[rows[0]].to_dict()
                shown = message.format_map({**row, "row": row}) + (f" ({len(rows):,} rows)" if len(rows) > 1 else "")
                first = int(rows[0]) + 1 + (ending == ".csv")
                problems.append((Problem(str(path), first, rule, shown), np.asarray(broken)))
        return frame, problems

    def _own_rules(self, frame: pd.DataFrame, config: Config, round_id: str) -> Iterator[Finding]:
        checks = self._own.of("validate_model_data", round_id)
        for check in checks:
            if check.function not in own_rules.STANDARD:
                self._skip(check, _NO_CHECK)
                continue
            try:
                yield check.name, *own_rules.STANDARD[check.function](frame, config, check.arguments)
            except (ValueError, KeyError, TypeError, InputError) as error:
                self._skip(check, f"{error} is missing" if isinstance(error, KeyError) else str(error))
        if own_rules.POPULATION not in [check.function for check in checks]:
            yield "counts_lt_popn", *own_rules.counts_above_population(frame, config)

    def _skip(self, check: OwnCheck, reason: str) -> None:
        self.not_run[f"{check.name} of validations.yml: {reason}"] = None

    def metadata(self, path: Path, config: Config) -> Iterator[Problem]:
        if path.resolve() in self._metadata_seen:
            return
        self._metadata_seen.add(path.resolve())
        schema = config.folder / "hub-config" / "model-metadata-schema.json"
        if not schema.is_file():
            self.not_asked["metadata_matches_schema, since the hub has no model-metadata-schema.json"] = None
        try:
            yield from (
                Problem(str(path), None, *fault)
                for fault in metadata.faults(path, schema if schema.is_file() else None)
            )
        except (ValueError, InputError) as error:
            self.not_run[f"metadata_matches_schema: {error}"] = None
        for check in self._own.of("validate_model_metadata"):
            if check.function != metadata.TEAM_LIMIT or not isinstance(most := check.arguments.get("n_max", 2), int):
                self._skip(check, _NO_CHECK)
            elif metadata.models_of_team(config.folder / "model-metadata" / path.name) > most:
                yield Problem(str(path), None, check.name, f"the team has more than {most} models")

    def _target_data(self, config: Config) -> Iterator[Problem]:
        try:
            tables = {name: target_table(config.folder, name) for name in VALUES}
            for name, table in tables.items():
                if table is not None:
                    yield from _repeated_rows(table, name, config)
            if any(table is not None for table in tables.values()):
                targets.target_data(config)
        except InputError as error:
            yield Problem(str(config.folder / "target-data"), None, "target_file_read", str(error))


def _repeated_rows(table: Table, name: str, config: Config) -> Iterator[Problem]:
    others = ["as_of"] if name == SERIES else [*config.allowed, *OUTPUT[:2]]
    columns = [targets.date_column(table, config), *map(table.find, others), *targets.unit_columns(table, config)]
    keys = list(dict.fromkeys(filter(None, columns)))
    earlier, clashing = repeated(table, keys, VALUES[name])
    repeats = earlier != np.arange(len(table))
    for rows, how in ((repeats & clashing, "with another value"), (repeats & ~clashing, "exactly")):
        if rows.any():
            first = int(rows.argmax())
            cells = ", ".join(f"{key} {table.take(np.array([first])).text(key)[0]}" for key in keys)
            message = f"it repeats row {table.row(earlier[first])} {how}: {cells} ({counted(int(rows.sum()), 'row')})"
            yield Problem(table.source, table.row(first), "target_tbl_rows_unique", message)


def _day_at_the_hub(given: str | datetime.datetime, config: Config) -> np.datetime64:
    try:
        moment = datetime.datetime.now(datetime.UTC) if given == "now" else datetime.datetime.fromisoformat(str(given))
    except ValueError:
        raise InputError(f'submitted_at is "{given}". Give now, or a time such as 2025-01-08T21:00.') from None
    return config.day_of(moment)
