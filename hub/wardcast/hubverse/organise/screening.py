"""A round's submissions: which came in time, and which of their forecasts are sound."""

from __future__ import annotations

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

from wardcast.hubverse.config.schedule import Call
from wardcast.hubverse.config.tasks import Config, round_of
from wardcast.hubverse.read import git
from wardcast.hubverse.validation.validator import Validator


@dataclass
class Submission:
    model: str
    rows: pd.DataFrame = field(default_factory=pd.DataFrame)
    """Those of its sound forecasts, as the validator reads them."""
    is_late: bool = False
    faulty: int = 0
    """The forecasts that a fault touches."""
    remarks: list[str] = field(default_factory=list)

    def leave_out(self, touched: np.ndarray) -> None:
        """These rows, with the others of their forecasts."""
        forecasts = self.rows["forecast"][touched].unique()
        self.faulty += len(forecasts)
        self.rows = self.rows[~self.rows["forecast"].isin(forecasts)]


def screened(config: Config, call: Call, models: list[str]) -> list[Submission]:
    validator = Validator(config)
    submissions = [_screened(config, call, model, validator) for model in models]
    _with_the_usual_dates(config, [each for each in submissions if len(each.rows)])
    return submissions


def _screened(config: Config, call: Call, model: str, validator: Validator) -> Submission:
    paths = [path for path in config.output_files.get(model, ()) if round_of(path) == call.id and path.is_file()]
    if not paths:
        return Submission(model, is_late=True, remarks=["it has no file for this round"])
    if len(paths) > 1:
        return Submission(model, remarks=["it has several files for this round"])
    content, remarks = _by_the_deadline(config, call, paths[0])
    if content is None:
        return Submission(model, is_late=True, remarks=remarks)
    rows, faults = validator.checked(paths[0], content)
    remarks += [problem.message for problem in validator.names(paths[0])]
    remarks += [problem.message + (f", first in row {problem.row}" if problem.row else "") for problem, _ in faults]
    submission = Submission(model, rows, remarks=remarks)
    if len(rows):
        submission.leave_out(np.any([np.zeros(len(rows), bool), *(mask for _, mask in faults if mask is not None)], 0))
    return submission


def _by_the_deadline(config: Config, call: Call, path: Path) -> tuple[bytes | None, list[str]]:
    """The file as it stood when the round closed, and any remark on that. Without a history, it counts as in time."""
    name = path.relative_to(config.folder).as_posix()
    if call.closes is None or not git.is_tracked(config.folder):
        return path.read_bytes(), []
    history = git.commits(config.folder, name)
    late = [commit for commit in history if not commit.is_first and config.day_of(commit.time) > call.closes]
    if not late:
        return path.read_bytes(), []
    in_time, when = [commit for commit in history if commit not in late], config.day_of(late[0].time)
    content = git.files_at(config.folder, in_time[-1], name).get(name) if in_time else None
    if content is None:
        return None, [f"its file came on {when}, after the deadline of {call.closes}"]
    return content, [f"its file was changed on {when}, after the deadline, so the version before that counts"]


def _with_the_usual_dates(config: Config, submissions: list[Submission]) -> None:
    """A file whose dates are all a week off is consistent in itself. It shows beside the others."""
    roles = config.columns
    names = [name for name in (*roles.keys, roles.horizon, roles.date) if name]
    if not (roles.horizon and roles.date and submissions and set(names) <= set(submissions[0].rows)):
        return
    votes = pd.concat(each.rows[names].astype(str).drop_duplicates() for each in submissions).value_counts()
    usual = votes.index[votes == votes.groupby(level=names[:-1]).transform("max")]
    for submission in submissions:
        odd = ~pd.MultiIndex.from_frame(submission.rows[names].astype(str)).isin(usual)
        if odd.any():
            submission.remarks.append(f"its {roles.date} is not the one that the other teams give for that horizon")
            submission.leave_out(odd)
