"""run.json: what a run asked for, and which files hold the answers."""

from collections.abc import Container
from typing import Any, Literal

from pydantic import BaseModel, Field

from wardcast.contracts.keys import Key
from wardcast.contracts.phrases import listed

FORMAT = 2
Kind = Literal["backtest", "forecast", "what-if", "score"]
Role = Literal["result", "check", "input"]
"""Asked for; made at recent origins to show how a forecast's model has done; or needed by another model."""


class Record(BaseModel):
    model: str
    targets: list[str]
    origin: str
    file: str = Field(pattern=r"^[a-z0-9_-]+/[0-9a-f-]+$")
    role: Role
    samples: bool
    parent: bool = False
    reach: int = 0
    completed: bool = False
    """The model was shown the counts as a nowcast had completed them."""


class ModelRecord(BaseModel):
    description: str = ""
    citation: str = ""
    caveat: str = ""
    method: str | None = None
    version: str = ""
    options: dict[str, Any] = {}
    drivers: dict[str, tuple[str, str, bool]] = {}
    """By driver: its model, its variable, and whether it forecasts the parent region."""
    members: list[str] = []
    nowcast: str = ""
    """The model that completed its late counts, if the data had any."""
    left_out: dict[str, str] = {}
    fits: bool = False
    """It has a fitted state."""
    settings: dict[str, str] = {}
    """For a tuned model: the setting that each member stands for."""
    basis: dict[str, str] = {}
    """Versions and digests of its code and options. They tell a later run what has changed."""


class Foreknown(BaseModel):
    """What the methods were told of the future."""

    holidays: dict[str, list[str]] = {}
    """By location, the codes of its public holidays."""
    special_days: list[tuple[str, str, str]] = []
    """The user's own: date, name and location ("" for all)."""
    plans: list[str] = []
    futures: dict[str, str] = {}
    """By driver, the name of the user's table."""
    ignored: list[tuple[str, str, str]] = []
    """The first and the last date of each span to learn nothing from, and its location ("" for all)."""
    level_changes: list[tuple[str, str]] = []
    """Each date with its location."""

    def sentences(self) -> list[str]:
        codes = sorted(set().union(*self.holidays.values()) - {"none"})
        own = [f"{len(self.special_days):,} of your own"] if self.special_days else []
        told = [f"Holidays: {', '.join([*codes, *own])}."] if codes or own else []
        told += [f"The future of {driver} comes from {table}." for driver, table in self.futures.items()]
        if self.plans:
            told.append(f"Known in advance, as plans: {', '.join(self.plans)}.")
        return [*told, *self.on_dates_set_apart()]

    def on_dates_set_apart(self) -> list[str]:
        spans = [f"{first} to {last}{place and f' in {place}'}" for first, last, place in self.ignored]
        changes = [f"{day}{place and f' in {place}'}" for day, place in self.level_changes]
        told = [f"Nothing is learned from {listed(spans, 5)}."] if spans else []
        return told + ([f"The level is known to have changed on {listed(changes, 5)}."] if changes else [])


class Seen(BaseModel):
    """How much of the data the methods were shown at the last origin.

    It can be more than the dates allow: a forecast from the end of the data uses them all, however late they came.
    """

    versions: int
    lags: dict[str, int]


class Time(BaseModel):
    """The time axis, of which origins are labels and whose periods the horizons count."""

    frequency: str
    first: str


class Manifest(BaseModel):
    """Format 1 lacks `issued`, `study`, `time` and `keys`."""

    wardcast_format: int = FORMAT
    wardcast_version: str
    kind: Kind
    complete: bool = False
    issued: str | None = None
    """For a forecast, the time in UTC at which it was first made."""
    study: dict[str, Any] = {}
    """The options as they were given. The fields below have what they came to."""
    time: Time | None = None
    keys: list[Key] = []
    """Of all the data's series."""
    totals: bool = False
    """Whether the user asked for every total."""
    observations: str = Field(pattern=r"^observations-[0-9a-f]+\.nc$")
    models: list[str]
    baseline: str
    targets: list[str]
    locations: list[str]
    origins: list[str]
    horizons: tuple[int, int]
    """The first and the last."""
    first_forecast: int | None = None
    """The first horizon whose date was hidden from the methods. Without it, all were."""
    samples: int
    seed: int
    since: str | None = None
    window: int | None = None
    refit: int | Literal["never"] = 1
    fitted_until: str | None = None
    """For a scenario that starts in the past, the later date up to which the data were known."""
    seen: Seen | None = None
    capacity: dict[str, dict[str, float]] = {}
    """By target and location."""
    capacity_changes: dict[str, dict[str, dict[str, float]]] = {}
    """By target, location and date: a capacity that holds from that date on."""
    risk: float = 0.1
    occupancy: float = 1.0
    alert: float | None = None
    sum_by: str | None = None
    scenarios: dict[str, str] = {}
    """By model, what the user calls each scenario."""
    foreknown: Foreknown = Foreknown()
    definitions: dict[str, ModelRecord] = {}
    own_models: dict[str, dict[str, Any] | None] = {}
    """The registry entries that the user added or changed. None for one that only Python can give."""
    unsuited: dict[str, dict[str, str]] = {}
    """By model and target, why it could not run on these data."""
    warnings: list[str] = []
    failures: list[str] = []
    """The commonest reasons for which the models that were asked for failed."""
    results: list[Record] = []
    earlier: "Manifest | None" = None
    """The models of earlier commands that the latest did not name, as far as they saw the same data."""

    def caveats(self, models: Container[str] | None = None) -> list[str]:
        """What a reader must know of these models' scores, each thing once."""
        told: dict[str, list[str]] = {}
        for name, about in self.definitions.items():
            if about.caveat and (models is None or name in models):
                told.setdefault(about.caveat, []).append(name)
        return [f"{', '.join(names)}: {caveat}" for caveat, names in told.items()]
