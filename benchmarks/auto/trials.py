"""Every task of docs/accuracy.md and the simulated ones, with the data set that it comes from."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Protocol

import wardcast
from benchmarks.accuracy import epidemics, everyday, hubs, simulated, single_location
from benchmarks.accuracy.epidemics import Models, run_name

ENSEMBLES = {
    "covid-hub": "CovidHub-ensemble",
    "metrocast": "epiENGAGE-ensemble_mean",
    "respicast": "respicast-hubEnsemble",
}


class Part(Protocol):
    def backtest(self, models: Models, **settings: Any) -> wardcast.Run: ...


@dataclass(frozen=True)
class Trial:
    name: str
    source: str
    """The trials of one source are left out of a fit together."""
    parts: Sequence[Part]
    weight: float = 1.0
    rival: str = ""
    """The model with which the result is compared, if the trial is one of those that are shown."""
    log_weight: float = 0.0
    """Epidemics are judged on the log scale too."""

    def run(self, part: int, models: Models, out: Path, **settings: Any) -> wardcast.Run:
        folder = out / run_name(self.name, part)
        return self.parts[part].backtest(models, out=folder, report=False, progress=False, **settings)


def trials() -> list[Trial]:
    found = [Trial(name, name, [task], rival="seasonal_naive") for name, task in everyday.TASKS.items()]
    for name, task in epidemics.TASKS.items():
        if isinstance(task, epidemics.FluSight):
            found.append(Trial(name, "flusight", [replace(task, teams=False)], rival="FluSight-ensemble", log_weight=1))
        else:
            found.append(Trial(name, name, [task], rival="baseline", log_weight=1))
            found.append(Trial(f"{name}-alone", name, single_location.drawn_alone(task), log_weight=0.5))
    found += [Trial(name, name, [hub], 0.5, ENSEMBLES[name]) for name, hub in hubs.HUBS.items()]
    found += [Trial(f"{name}-winter", name, [task], 0.5) for name, task in everyday.WINTER.items()]
    for name in everyday.STUDIED:
        for window in everyday.WINDOWS.values():
            found.append(Trial(f"{name}-alone-{window}", name, everyday.drawn_alone(everyday.TASKS[name], window), 0.5))
    for name in simulated.DAILY:
        for kind in simulated.SHOCKS:
            parts = [simulated.Shocked(name, kind, seed) for seed in range(simulated.SEEDS)]
            found.append(Trial(parts[0].name, name, parts, 0.2 if kind == "wave" else 0.05))
    for unit in simulated.STEADY:
        found.append(Trial(f"steady-{unit.period}-{unit.mean}-{unit.window}", "steady", [unit], 0.3))
    return found
