"""What every kind of run starts from: the data, the models and the graph that joins them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from wardcast.contracts.arrays import days
from wardcast.contracts.data_versions import Archive
from wardcast.contracts.errors import InputError
from wardcast.contracts.observations import Observations
from wardcast.contracts.phrases import listed
from wardcast.engine.planning.model_graph import Graph
from wardcast.engine.planning.run_spec import RunSpec
from wardcast.engine.planning.settings import Settings
from wardcast.hubverse.config.tasks import is_hub
from wardcast.hubverse.read.hub import Hub
from wardcast.hubverse.read.submissions import baseline_among
from wardcast.hubverse.read.teams import DESIGNATED, SUBMITTED, groups_of_teams
from wardcast.observations.futures import name_of
from wardcast.observations.patients.lengths import Stays
from wardcast.storage.manifest import Foreknown, Kind, Seen
from wardcast.study import checks
from wardcast.study.changes import add_tuned, check_used, set_options
from wardcast.study.foresight import NO_CODE, foreknown, foreseeing, short_plans
from wardcast.study.groups import expanded, listed_models
from wardcast.study.kinds import Date
from wardcast.study.load import joined, with_stays
from wardcast.study.options import Study
from wardcast.study.set_apart import ignored, level_changes

PAST_HORIZONS = (
    "The horizons before {} lie in the past. A model is not scored on a date whose final value was known at the origin."
)
UNDATED = (
    "There are no versions of {}, so each value counts as known on its date. If it came later, the scores are too good."
)


@dataclass
class Setup:
    study: Study
    data: Observations
    graph: Graph
    models: list[str]
    targets: tuple[str, ...]
    hub: Hub | None
    foreknown: Foreknown
    warnings: list[str]
    stays: Stays | None
    """If the data were rows of stays."""

    @classmethod
    def of(cls, study: Study, purpose: str) -> Setup:
        """`purpose` picks the default models: backtest or forecast."""
        observations, stays = with_stays(study)
        observations, target, hub = joined(observations, study.indicators), study.target, None
        offered = checks.registry(study.registry)
        offered.futures, offered.date_order = dict(study.future or {}), study.date_order
        archive = Archive.of(observations)
        offered.frequency = archive.time.frequency
        names = checks.models(study.models, offered)
        told = foreknown(observations, archive, study.holidays, study.known, study.date_order)
        told.ignored, told.level_changes = ignored(study.ignore, archive), level_changes(study.level_change, archive)
        archive = foreseeing(archive, told)
        if "hub" in observations.attrs and is_hub(folder := Path(observations.attrs["hub"])):
            hub = Hub(folder, observations, archive)
            target = target or hub.first_target()
            offered.teams = groups_of_teams(hub.config)
            teams = {SUBMITTED: list(hub)} | (
                {} if DESIGNATED in offered.names else {DESIGNATED: offered.teams[DESIGNATED]}
            )
            names = list(dict.fromkeys(team for name in names for team in teams.get(name, [name])))
        told.futures = {name: name_of(source) for name, source in offered.futures.items()}
        graph = Graph(offered, archive, hub, looks_back=bool(study.nowcast) or isinstance(study.horizon, range))
        named = [*(names or offered.defaults[purpose]), *add_tuned(study.tune, offered)]
        changed = set_options(study.options, offered, list(listed_models(named, graph)))
        lacking = purpose == "forecast" and set(checks.names(target)) - set(archive.targets)
        asked = [offered.entry(name).needs for name in names if lacking and name in offered.names]
        inferred = [name for needs in asked if needs.unreported for name in needs.targets or ()]
        targets = checks.targets(target, archive, observations, inferred)
        chosen, warnings = expanded(named, graph, targets)
        if not names:
            suited = [name for name in chosen if len(checks.unsuited(graph, name, targets)) < len(targets)]
            chosen, graph = suited or chosen, graph.blank()
        if hub is not None:
            graph.archive = hub.by_deadlines(archive, targets)
        check_used(graph, chosen, targets, changed)
        return cls(study, observations, graph, chosen, targets, hub, told, warnings, stays)

    @property
    def archive(self) -> Archive:
        return self.graph.archive

    def only_model(self) -> str:
        if len(self.models) > 1:
            raise InputError(f"This takes one model, not a group. Name one of {', '.join(self.models)}.")
        return self.models[0]

    def settings(self) -> Settings:
        """All but the origins."""
        study, final = self.study, self.archive.final
        usual = self.hub.horizons(self.targets) if self.hub is not None else None
        only_past = study.nowcast and study.horizon == 0 and usual is None
        horizons = range(1, 1) if only_past else checks.horizons(study.horizon, final.time, usual)
        # A hub's rounds close before the origin, and its data may not say what was known by then.
        first_forecast = 1 if self.hub is None else (usual or horizons).start
        if study.nowcast:
            checks.versions(self.archive, self.targets)
            horizons = range(min(first_forecast - study.nowcast, horizons.start), horizons.stop)
        return Settings(
            targets=self.targets,
            locations=checks.locations(study.locations, final.keys),
            origins=(),
            horizons=horizons,
            first_forecast=first_forecast,
            first_submitted=None if self.hub is None else self.hub.first_horizon(self.targets),
            samples=study.samples,
            seed=study.seed,
            since=None if study.since is None else self.archive.time.cast(checks.moment(study.since, "since")),
            window=study.window,
            refit=study.refit,  # type: ignore[arg-type]
            keep_samples=study.keep == "samples",
        )

    def origin(self, day: np.datetime64) -> np.datetime64:
        """On a hub, a round's date stands for that round."""
        return self.archive.time.floor(day if self.hub is None else self.hub.origin_of(day, self.targets))

    def latest_origin(self, origin: Date | None, settings: Settings) -> np.datetime64:
        """The origin of a single forecast. Without one it uses all the data, however late they were published."""
        archive, final = self.archive, self.archive.final
        last = archive.reported_dates(self.targets)[-1]
        if origin is not None:
            chosen = self.origin(checks.date(origin, "origin", archive.time))
            if not final.dates[0] <= chosen <= last + np.timedelta64(366, "D"):
                raise InputError(f"The origin {chosen} lies outside the data ({final.dates[0]} to {last}). Move it.")
            return chosen
        chosen = archive.time.shift(last, 1 - settings.first_step)
        now = archive.time.as_of(chosen)
        latest = {name: archive.time.as_of(archive.reported_dates([name])[-1]) for name in archive.targets}
        ages = {name: int((now - date) // days(1)) for name, date in latest.items()}
        lags = {name: min(lag, max(ages.get(name, lag), 0)) for name, lag in archive.lags.items()}
        self.graph.archive = replace(archive, as_of=np.minimum(archive.as_of, now), lags=lags)
        return chosen

    def spec(
        self,
        settings: Settings,
        kind: Kind = "backtest",
        warnings: Sequence[str] = (),
        check_origins: Sequence[np.datetime64] = (),
        limits: Mapping[str, Any] | None = None,
    ) -> RunSpec:
        """`limits` are the capacities and the risk of a forecast."""
        study = self.study
        baseline = self.graph.registry.defaults["baseline"][0]
        if self.hub is not None:
            baseline = baseline_among(name for name in self.models if name in self.hub) or baseline
            warnings = [*warnings, *self.hub.warnings(self.models, settings.targets, settings.origins)]
        if kind != "backtest":
            settings = replace(settings, explained=tuple(self.graph.label(name, study.oracle) for name in self.models))
        elif settings.horizons.start < settings.first_step:
            warnings = [*warnings, PAST_HORIZONS.format(settings.first_step)]
        undated = [name for name in self.archive.final.indicators if name not in self.archive.versions]
        if kind == "backtest" and undated:
            warnings = [*warnings, UNDATED.format(listed(undated, 5))]
        plans = short_plans(self.archive, settings, kind == "backtest") if self.archive.plans else []
        versions = (self.archive.as_of <= self.archive.time.as_of(settings.origins[-1])).sum()
        seen = Seen(versions=versions, lags=dict(self.archive.lags))
        spec = RunSpec(
            data=self.data,
            graph=self.graph,
            settings=settings,
            models=self.models,
            baseline=baseline,
            oracle=study.oracle,
            check_origins=check_origins,
            warnings=[*self.warnings, *plans, *self._want_of_holidays(), *warnings],
            about={"kind": kind, "foreknown": self.foreknown, "seen": seen, "study": study.record(), **(limits or {})},
        )
        for name in self.models:
            self.graph.label(name, spec.oracle)
        return spec

    def _want_of_holidays(self) -> list[str]:
        if self.foreknown.holidays:
            return []
        graph = self.graph.blank()
        for name in self.models:
            checks.unsuited(graph, name, self.targets)
        return [NO_CODE] if any(entry.needs.holidays for entry in graph.entries.values()) else []
