"""A model as the registry lists it, and as it is once ready to run."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, TypeAlias

from pydantic import BaseModel, ConfigDict, PositiveInt

from wardcast.contracts.method import Method, Needs
from wardcast.contracts.scenario import StayChange
from wardcast.observations.futures import Source


class Model(BaseModel):
    """An entry of the registry. Give a `method`, or name the model that this one `extends` and differs from."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    method: Any = None
    """The name of a plugin's method; from Python also a `Method`, a function, or another library's forecaster."""
    extends: str | None = None
    options: dict[str, Any] = {}
    drivers: dict[str, str] = {}
    members: list[str] = []
    members_if: dict[str, list[str]] = {}
    """By frequency, such as monthly: the members to use for such data instead."""
    weights: dict[str, float] = {}
    """Fixed weights by member, for an ensemble that has such an option. A member that is not named gets none."""
    nowcast: str | None = None
    """The model that completes late counts for this one, its members and its drivers. "" for none."""
    tune: dict[str, Any] = {}
    """By option, its values. At each origin the model uses those whose earlier forecasts had scored best by then."""
    tune_weeks: PositiveInt | None = None
    """How many weeks of earlier forecasts that choice rests on."""
    description: str = ""
    citation: str = ""


ModelLike: TypeAlias = str | Model | Method | type[Method] | Callable[..., Any] | Any
"""The last is a forecaster of another library, which a plugin's `wardcast_adapt` turns into a method."""


@dataclass(frozen=True)
class Entry:
    """A model that is ready to run."""

    name: str
    method: Method
    needs: Needs
    method_name: str | None
    """None for a method that no plugin offers."""
    stream: str
    """Names the random streams. Variants that are compared path by path share it."""
    drivers: Mapping[str, str] = field(default_factory=dict)
    members: tuple[str, ...] = ()
    nowcast: str = ""
    description: str = ""
    citation: str = ""
    scaling: Mapping[str, tuple[float, int]] = field(default_factory=dict)
    """For a driver, a factor on its future and the number of periods over which that is reached."""
    scaled_steps: tuple[int, int | None] = (0, None)
    """The first step that those factors apply to, and the one after the last."""
    stays: Mapping[str, StayChange] = field(default_factory=dict)
    hindsight: int = 0
    """For a scenario that starts in the past: so many periods after its origin are known."""
    futures: Mapping[str, Source] = field(default_factory=dict)
    """The drivers whose future comes from the user's table. They are not among `drivers`."""
    date_order: str | None = None
    """How to read 01/02/2021 in those tables."""
    built_in: bool = False
    """Its method comes with wardcast."""
    settings: Mapping[str, str] = field(default_factory=dict)
    """For a tuned model: the setting that each member stands for."""

    @property
    def has_state(self) -> bool:
        return (
            getattr(type(self.method), "fit_state", Method.fit_state) is not Method.fit_state
            and not self.needs.stateless
        )

    def pinned(self) -> Entry:
        method = type(self.method).pin_inputs(self.method)
        return self if method is self.method else replace(self, method=method, needs=method.declare())


def as_model(given: ModelLike) -> Model:
    if isinstance(given, Model):
        return given
    return Model(extends=given) if isinstance(given, str) else Model(method=given)


def essence(entry: Entry) -> tuple[object, ...]:
    """Equal for two entries that give the same forecasts. Numbers stay as they are, so that 2 equals 2.0."""
    from wardcast.fingerprint.values import Digester  # It loads pandas, which workers do without.

    options = {
        key: value if isinstance(value, int | float) else Digester().digest(value) for key, value in entry.method
    }
    return type(entry.method), options, entry.drivers, entry.members, entry.nowcast


def merged_options(base: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    both = [key for key in changes if isinstance(changes[key], Mapping) and isinstance(base.get(key), Mapping)]
    return {**base, **changes, **{key: merged_options(base[key], changes[key]) for key in both}}


def merged(base: Model, changes: Model) -> Model:
    return Model(
        method=changes.method or base.method,
        extends=base.extends,
        options=merged_options(base.options, changes.options),
        drivers=base.drivers | changes.drivers,
        members=changes.members or base.members,
        members_if=changes.members_if if changes.members else base.members_if | changes.members_if,
        weights=changes.weights or base.weights,
        nowcast=base.nowcast if changes.nowcast is None else changes.nowcast,
        tune=merged_options(base.tune, changes.tune),
        tune_weeks=changes.tune_weeks or base.tune_weeks,
        description=changes.description or base.description,
        citation=changes.citation or base.citation,
    )
