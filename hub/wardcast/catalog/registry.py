"""Named models: a method with its options, its drivers and its members."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ConfigDict

from wardcast.catalog import adhoc, tuning
from wardcast.catalog.entries import Entry, Model, ModelLike, as_model, essence, merged, merged_options
from wardcast.catalog.instantiate import instantiate
from wardcast.catalog.plugins import ASIDE, NEWER_NAMES, installed
from wardcast.catalog.written import written
from wardcast.contracts.errors import InputError, unknown
from wardcast.contracts.method import Driver, Needs
from wardcast.contracts.time_axis import FREQUENCIES
from wardcast.observations.futures import Source
from wardcast.tables.toml import checked, read_toml

ORACLE = "_oracle"
EVERY = "*"
"""In a group: every model that is not slow."""


class _File(BaseModel):
    model_config = ConfigDict(extra="forbid")

    defaults: dict[str, list[str]] = {}
    groups: dict[str, list[str]] = {}
    models: dict[str, Model] = {}


def driver_names(name: str, driver: Driver) -> list[str]:
    """What a user may call a driver. A region's series is not the location's own, so it goes by its name alone."""
    return [name, *([driver.variable or name] if not driver.parent else [])]


def pip_command(packages: Iterable[str]) -> str:
    return "pip install " + " ".join(f'"{package}"' for package in dict.fromkeys(packages))


def built_in_file() -> Path:
    """In the root of a checkout; inside the package once installed."""
    package = Path(__file__).parents[1]
    return package / "registry.toml" if (package / "registry.toml").exists() else package.parents[1] / "registry.toml"


class Registry:
    """The built-in models, then those of WARDCAST_REGISTRY, then the given files. A later entry replaces an earlier."""

    def __init__(self, files: Iterable[str | Path] = ()) -> None:
        self.defaults: dict[str, list[str]] = {}
        self.groups: dict[str, list[str]] = {}
        self._models: dict[str, Model] = {}
        self.futures: Mapping[str, Source] = {}
        """The user's tables, by the name of a driver or of its series. Set these before any entry is built."""
        self.date_order: str | None = None
        """That of those tables."""
        self.frequency = ""
        """That of the data. Set this, too, before any entry is built."""
        self.teams: Mapping[str, list[str]] = {}
        """On a hub, the teams that a member's name such as "designated" stands for. This comes first, too."""
        self._homes: dict[str, Path] = {}
        self._folders: dict[str, dict[str | None, Path]] = {}
        """Where the relative paths of each option start, and under None those of the method's defaults."""
        self._own_drivers: dict[str, set[str]] = {}
        self._entries: dict[str, Entry] = {}
        self._candidates: dict[str, Entry] = {}
        """The members of tuned models. Nobody can ask for them by name."""
        self._own: set[str] = set()
        """The models that the user added or changed."""
        self._streams: dict[str, str] = {}
        """A built-in model that has stepped aside keeps the random numbers of its first name."""
        from_environment = [place for place in os.environ.get("WARDCAST_REGISTRY", "").split(os.pathsep) if place]
        self.yielding: set[str] = set()
        """The built-in names that a user's own model may still take."""
        self._read(built_in_file())
        self._own.clear()
        self.yielding = set(NEWER_NAMES) & self._models.keys()
        for name, offer in installed().methods.items():
            if name in self.yielding and offer.distribution != "wardcast":
                self._step_aside(name)
                ours = self._models[ASIDE + name]
                if ours.method == name:
                    self._models[ASIDE + name] = ours.model_copy(update={"method": ASIDE + name})
        used = {model.method for model in self._models.values()}
        for name, offer in installed().methods.items():
            complete = not any(option.is_required() for option in offer.thing.model_fields.values())
            if name not in used and complete and not offer.thing.needs.members:
                self._models.setdefault(name, Model(method=name))
        for place in map(Path, [*from_environment, *files]):
            for path in sorted(place.glob("*.toml")) if place.is_dir() else [place]:
                self._read(path)

    def _read(self, path: Path) -> None:
        content = checked(_File, read_toml(path), str(path))
        self.defaults |= content.defaults
        self.groups |= content.groups
        for name, model in content.models.items():
            self.add(name, model, Path() if path == built_in_file() else path.parent)
            self._homes[name] = path

    def _step_aside(self, name: str) -> None:
        """Free a name for the user, while the built-in ensembles keep the member that they had."""
        self.yielding.remove(name)
        self._models[ASIDE + name] = self._models.pop(name)
        self._streams[ASIDE + name] = name
        for user, model in self._models.items():
            if self._homes.get(user) == built_in_file() and model.members:
                renamed = _renamed(
                    model.model_dump(include={"members", "members_if", "nowcast", "options"}), name, ASIDE + name
                )
                self._models[user] = model.model_copy(update=renamed)

    @property
    def names(self) -> list[str]:
        return list(self._models)

    def holds(self, name: str) -> bool:
        return name in self._models or name in self._candidates

    def lineage(self, name: str) -> list[str]:
        """The model, the one that it extends, and so on."""
        names = [name]
        while (base := self._models.get(names[-1], Model()).extends) is not None and base not in names:
            names.append(base)
        return names

    def own_entries(self, names: Iterable[str]) -> dict[str, dict[str, Any] | None]:
        """What a registry file must say for these models to be what they are here. None where no file can."""
        used = dict.fromkeys(base for name in names for base in self.lineage(name.removesuffix(ORACLE)))
        return {name: written(self._models[name], self._files_of(name)) for name in used if name in self._own}

    def _files_of(self, name: str) -> dict[str, Path]:
        """Where those of a model's options lead that name files. Nothing if it cannot be built as it stands."""
        with suppress(InputError):
            method = self._build(name, self._flattened(name, ())).method
            return {key: value for key, value in method if isinstance(value, Path)}
        return {}

    def add(self, name: str, given: ModelLike | Entry, folder: Path = Path()) -> None:
        if name.endswith(ORACLE) or not name.strip() or "," in name:
            raise InputError(f'"{name}" cannot name a model. Give a name with no comma that does not end in {ORACLE}.')
        if isinstance(given, Entry):
            self._entries[name], self._models[name] = given, Model()
            return
        model = as_model(given)
        self._own.add(name)
        if name in self.yielding and name not in (model.extends, model.method):
            self._step_aside(name)
        folders = dict.fromkeys([*model.options, *([None] if model.method is not None else [])], folder)
        self._own_drivers[name] = set(model.drivers)
        if model.extends == name:
            if name not in self._models:
                raise unknown("model", name, self._models)
            model, folders = merged(self._models[name], model), self._folders.get(name, {}) | folders
        self._models[name], self._folders[name] = model, folders
        for heir in self._heirs(name) if self._entries else ():
            self._entries.pop(heir, None)

    def _heirs(self, name: str) -> list[str]:
        """The model, and all that extend it."""
        heirs = [name]
        for base in heirs:
            heirs += [key for key, model in self._models.items() if model.extends == base and key not in heirs]
        return heirs

    def _folders_of(self, name: str) -> dict[str | None, Path]:
        base = self._models[name].extends
        return ({} if base is None else self._folders_of(base)) | self._folders.get(name, {})

    def options_of(self, name: str) -> set[str]:
        """The names of a model's options, even if it cannot be built without them."""
        model = self._flattened(name, ())
        method = model.method
        offer = installed().methods.get(method) if isinstance(method, str) else None
        return set((offer.thing if offer else type(instantiate(model, self._where(name)))).model_fields)

    def entry(self, name: str) -> Entry:
        if name in self._candidates:
            return self._candidates[name]
        if name not in self._entries:
            model = self._flattened(name, ())
            self._entries[name] = self._tuned(name, model) if model.tune else self._build(name, model)
        return self._entries[name]

    def needs_of(self, name: str) -> list[Needs]:
        """Those of a model, and of every model that it builds on."""
        names = [name]
        for entry in (self.entry(name) for name in names if self.holds(name)):
            names += [part for part in (*entry.members, *entry.drivers.values()) if part not in names]
        return [self.entry(name).needs for name in names if self.holds(name)]

    def install_command(self, name: str) -> str:
        """Empty if the model has all the libraries that it needs."""
        lacking = [package for needs in self.needs_of(name) for package in needs.lacking]
        return pip_command(lacking) if lacking else ""

    def _flattened(self, name: str, seen: tuple[str, ...]) -> Model:
        if name not in self._models:
            raise unknown("model", name, self._models)
        if name in seen:
            raise InputError(f"These models extend each other: {' → '.join((*seen, name))}. Break the circle.")
        model = self._models[name]
        if model.extends is None:
            return model
        home = self._homes.get(model.extends)
        if home is not None:
            self._homes.setdefault(name, home)
        return merged(self._flattened(model.extends, (*seen, name)), model)

    def _where(self, name: str) -> str:
        home = self._homes.get(name)
        return f"{home}, model {name}" if home and home != built_in_file() else f"Model {name}"

    def _tuned(self, name: str, model: Model) -> Entry:
        """An ensemble that picks among the settings. They share random numbers, so that luck does not decide."""
        base, settings = self._models[name].extends or name, {}
        for setting, options in tuning.candidates(model.tune, self._where(name)):
            entry = self._build(name, model.model_copy(update={"options": merged_options(model.options, options)}))
            member = base if base != name and self._is_same(base, entry) else f"{name}[{setting}]"
            if member != base:
                self._candidates[member] = replace(entry, name=member, stream=self._streams.get(base, base))
            settings[member] = setting
        # Until an outcome is known the first member is chosen, which is then the model as it stands.
        members = sorted(settings, key=lambda member: member != base)
        weeks = {} if model.tune_weeks is None else {"weeks": model.tune_weeks}
        method = installed().methods[tuning.CHOOSER].thing(**weeks)
        return Entry(
            name=name,
            method=method,
            needs=method.declare(),
            method_name=tuning.CHOOSER,
            built_in=True,
            stream=name,
            members=tuple(members),
            settings=settings,
            description=f"{entry.description} Tuned at each origin: {tuning.described(model.tune)}.".strip(),
            citation=model.citation,
        )

    def _is_same(self, name: str, candidate: Entry) -> bool:
        try:
            return essence(self.entry(name)) == essence(candidate)
        except InputError:
            return False

    def _build(self, name: str, model: Model) -> Entry:
        where = self._where(name)
        members = self._members(model, where)
        if model.weights:
            model = model.model_copy(update={"options": model.options | {"weights": model.weights}})
        method = instantiate(model, where)
        folders = self._folders_of(name)
        files = {k: folders.get(k, folders.get(None, Path())) / value for k, value in method if isinstance(value, Path)}
        if any(getattr(method, key) != path for key, path in files.items()):
            method = method.model_copy(update=files)
        needs = method.declare()
        # A driver that was inherited may have become needless through the options.
        stray = self._own_drivers.get(name, set()) - needs.drivers.keys()
        if stray:
            raise unknown("driver", min(stray), needs.drivers, where)
        for frequency in model.members_if.keys() - set(FREQUENCIES):
            raise unknown("frequency", frequency, FREQUENCIES, where)
        if bool(members) != needs.members:
            problem = "needs members. List them" if needs.members else "takes no members. Remove them"
            raise InputError(f"{where}: its method {problem} in the registry entry.")
        offered = next((key for key, offer in installed().methods.items() if offer.thing is type(method)), None)
        futures = {
            key: table for key, driver in needs.drivers.items() if (table := self._future(key, driver)) is not None
        }
        return Entry(
            name=name,
            method=method,
            needs=needs,
            method_name=offered,
            built_in=offered is not None and installed().methods[offered].distribution == "wardcast",
            stream=self._streams.get(name, name),
            drivers={
                key: model.drivers.get(key, driver.model) for key, driver in needs.drivers.items() if key not in futures
            },
            futures=futures,
            date_order=self.date_order,
            members=members,
            nowcast=model.nowcast or "",
            description=model.description or adhoc.summary(method),
            citation=model.citation,
        )

    def _members(self, model: Model, where: str) -> tuple[str, ...]:
        members: list[str] = []
        for name in model.members_if.get(self.frequency, model.members) or model.weights:
            found = [name] if self.holds(name) else self.teams.get(name, [name])
            if not found:
                raise InputError(f"{where}: no team of the hub is {name}. Its metadata need designated_model: true.")
            members += found
        for name in model.weights.keys() - set(members) if self.teams else ():
            raise unknown("member to weigh", name, members, where)
        return tuple(dict.fromkeys(members))

    def _future(self, name: str, driver: Driver) -> Source | None:
        return next((self.futures[key] for key in driver_names(name, driver) if key in self.futures), driver.file)


def _renamed(value: Any, old: str, new: str) -> Any:
    """With a member's new name wherever lists and tables had the old."""
    if isinstance(value, dict):
        return {_renamed(key, old, new): _renamed(item, old, new) for key, item in value.items()}
    if isinstance(value, list):
        return [_renamed(item, old, new) for item in value]
    return new if value == old else value
