"""A forecasting method: its options, what it needs, and one `forecast`."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from pydantic import BaseModel, ConfigDict

from wardcast.contracts.arrays import Floats
from wardcast.contracts.forecast import Forecast
from wardcast.contracts.request import Request

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, kw_only=True)
class Driver:
    """A series whose future the method needs. Another model forecasts it, or the user supplies it."""

    variable: str | None = None
    """The series; None for the method's own target."""
    model: str = "baseline"
    """The model that forecasts it, unless the registry names another."""
    parent: bool = False
    """Forecast it for the region that contains the location."""
    optional: bool = False
    """Run without it where the data lack it or its forecast fails; see `Request.has_driver`."""
    track_record: int = 0
    """Also hand over its forecasts from this many earlier origins, a week apart."""
    head_start: int = 0
    """Make its forecast this many periods before the origin. Its paths are then that much longer, at the front."""
    file: Path | None = None
    """A table of its future, to use in place of the model, as with `--future`."""


@dataclass(frozen=True, kw_only=True)
class Needs:
    """What a method needs and gives. The hub checks this first, and says why a model does not suit the data."""

    history: int = 1
    """The least number of reported values of the target."""
    variables: tuple[str, ...] = ()
    """Series that must have been reported, beside the target."""
    targets: tuple[str, ...] | None = None
    """The series it can forecast; None for any."""
    frequencies: tuple[str, ...] = ("daily", "weekly")
    """Add "subdaily" for hours and shifts, and "monthly" for months. The method should then read `Request.time`."""
    joint: bool = False
    """One call forecasts all targets, on shared paths. Otherwise there is a call per target."""
    pooled: bool = False
    """One call forecasts all locations. Otherwise there is a call per location."""
    parents: bool = False
    """It reads `Request.parent_series`. Implied by `pooled` and by a driver on the parent."""
    drivers: Mapping[str, Driver] = field(default_factory=dict)
    """Its drivers, by a name of the method's choosing."""
    members: bool = False
    """It combines or adjusts the forecasts of the models that the registry lists as its `members`."""
    track_record: int = 0
    """Also hand over the members' forecasts from this many earlier origins, a week apart."""
    slow: bool = False
    """A call takes seconds or more, so each location is scheduled and stored on its own."""
    holidays: bool = False
    """It does better when told the public holidays. Where there are none, the hub says so once."""
    unreported: bool = False
    """Outside backtests, it can forecast one of its `targets` that was never reported, given another that was."""
    stays: tuple[str, ...] = ()
    """The lengths of stay that a scenario can change. The method reads them with `Request.stay`."""
    hindsight: bool = False
    """It fits to `Request.hindsight`, so a scenario can start before the end of the fit."""
    requires: Mapping[str, str] = field(default_factory=dict)
    """The optional modules that it imports, each with what pip installs to get it."""
    caveat: str = ""
    """What a reader of its scores must know. The output shows this wherever it ranks the model."""
    stateless: bool = False
    """With these options it has no use for its `fit_state`, so the hub does not call that."""
    nowcasts: bool = False
    """Its steps are the last dates of the history, and it says what their values will become. See `Request.reports`."""
    univariate: bool = False
    """It reads no series but its target and the plans, so a nowcast of another series is nothing to it."""

    @property
    def lacking(self) -> list[str]:
        """What pip must install before it can run."""
        return [package for module, package in self.requires.items() if find_spec(module.partition(".")[0]) is None]

    @property
    def reads_parents(self) -> bool:
        return self.parents or self.pooled or any(driver.parent for driver in self.drivers.values())


@dataclass(frozen=True, eq=False)
class Attachment:
    """A table beside the observations, such as a line list. The hub cuts it at each origin and never stores it."""

    table: pd.DataFrame
    known_from: str | None = None
    """The date column that says when a row became known. None for a table that holds nothing dated."""
    events: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    """Date columns of later events, each with the columns that it reveals. All are blank until the event."""

    def known_at(self, origin: np.datetime64) -> pd.DataFrame:
        tomorrow = origin + np.timedelta64(1, "D")
        rows = self.table if self.known_from is None else self.table[self.table[self.known_from] < tomorrow]
        rows = rows.reset_index(drop=True)
        happened = {event: rows[event] < tomorrow for event in self.events}
        for event, revealed in self.events.items():
            for column in (event, *revealed):
                rows[column] = rows[column].where(happened[event])
        return rows


class Method(BaseModel):
    """Subclass this: annotated attributes are the options, and the docstring's first line describes the method."""

    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)

    needs: ClassVar[Needs] = Needs()

    def declare(self) -> Needs:
        """Override this where the needs depend on the options."""
        return self.needs

    def attachments(self) -> Mapping[str, Attachment]:
        """Read the files that the options name. Runs once, where the run starts: workers may share no files."""
        return {}

    def pin_inputs(self) -> Method:
        """The method to run in this one's place, with all that it takes from outside fixed: weights, say, or a script.

        Runs once, where the run starts. The options and private attributes of the result enter the fingerprint.
        """
        return self

    def idle_members(self, members: Sequence[str], series: Floats, period: Any) -> Collection[str]:
        """Those of a pooled ensemble's `members` that it has no use for at one origin. The hub does not run them.

        `series` is a target over (location, date) as known at that origin, and `period` the days between its dates.
        """
        return ()

    def record_spacing(self, series: Floats, period: Any) -> int:
        """The weeks between the earlier forecasts that a pooled ensemble needs. Its track record is NaN in between.

        The arguments are those of `idle_members`.
        """
        return 1

    def check_options(self) -> Mapping[str, Any]:
        """Options under which the contract suite runs the method. A slow one can cut its sampler short here."""
        return {}

    def fit_state(self, request: Request) -> Any:
        """Override this for a costly fit. `forecast` finds what it returns in `request.state`, and it must pickle.

        The request is the one that `forecast` gets at the same origin. With `--refit`, later origins use the fit too.
        """
        return None

    @abstractmethod
    def forecast(self, request: Request) -> Forecast:
        """Forecast from what `request` holds and nothing else, drawing all random numbers from it."""
