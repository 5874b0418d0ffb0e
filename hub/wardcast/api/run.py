"""A finished run, and the questions that it answers."""

from __future__ import annotations

from functools import cached_property
from html import escape
from pathlib import Path

import pandas as pd
import xarray as xr

from wardcast.api.comparison import Comparison
from wardcast.api.saving import workbook
from wardcast.contracts.errors import InputError, unknown
from wardcast.contracts.observations import Observations
from wardcast.contracts.options import one_of
from wardcast.contracts.phrases import counted
from wardcast.contracts.scores import Scores
from wardcast.outlook import beds as outlook
from wardcast.outlook.effects import effects
from wardcast.outlook.spans import spans
from wardcast.ranking import arrays, ensembles, leaderboard, tuning
from wardcast.ranking.peaks import peak_leaderboard
from wardcast.ranking.periods import path_leaderboard
from wardcast.ranking.spread import rank_table
from wardcast.ranking.tally import Tallies, tally
from wardcast.report.prose.planning import alerts
from wardcast.report.prose.sentences import summary
from wardcast.storage.folder import RunFolder
from wardcast.storage.issued import as_backtest, issues_in, opened
from wardcast.storage.reader import StoredRun
from wardcast.study.checks import date, moment, names
from wardcast.study.kinds import Date, Names
from wardcast.study.options import chance
from wardcast.tables.files import writing_to


def open_run(path: str | Path, *, all_models: bool = False) -> Run:
    """The run in a folder. Opening it executes no code from the folder.

    With `all_models`, it also has the models of earlier backtests into that folder.
    """
    store = RunFolder(path)
    return Run(store, _stored=StoredRun(store, all_models))


class Run:
    """What `backtest`, `forecast`, `what_if`, `score` and `open_run` return. It reads its folder as needed."""

    def __init__(
        self, store: RunFolder, computed: int = 0, reused: int = 0, *, _stored: StoredRun | None = None
    ) -> None:
        self._stored, self._tallies = _stored or StoredRun(store), dict[tuple, Tallies]()
        manifest = self._stored.manifest
        self.models, self.targets = list(manifest.models), list(manifest.targets)
        self.splits = list(self._stored.hierarchy.splits) if manifest.keys else []
        """The columns that divide each location's counts. Tables have a column for each, and arrays a dimension."""
        self.locations = list(self._stored.keys["location"].unique() if self.splits else manifest.locations)
        self.origins = pd.DatetimeIndex(manifest.origins, name="origin")
        self.known = list(manifest.foreknown.plans)
        """The columns that were treated as plans."""
        self.warnings = [
            *manifest.caveats(),
            *manifest.warnings,
            *manifest.failures,
            *(["This run was interrupted; run it again to finish it."] if not manifest.complete else []),
        ]
        self.computed, self.reused = computed, reused
        """How many tasks this call computed, and how many it found done."""
        self.recomputed: list[str] = []
        """Which results this call computed again although the folder held them, and why."""

    @property
    def path(self) -> Path:
        return self._stored.store.settled()

    def __repr__(self) -> str:
        sizes = {"model": self.models, "target": self.targets, "location": self.locations, "origin": self.origins}
        counts = ", ".join(counted(len(held), name) for name, held in sizes.items())
        return f"<Run: {self._stored.manifest.kind} of {counts}>"

    def _repr_html_(self) -> str:
        if self._stored.manifest.kind in ("forecast", "what-if"):
            table = self.peaks()
        else:
            table = self.leaderboard().iloc[:, :12]
        remarks = "".join(f"<li>{escape(warning)}</li>" for warning in self.warnings)
        shown = table.to_html(index=False, na_rep="", float_format="{:.4g}".format, max_rows=60)
        return f"<p><b>{escape(self.summary())}</b></p>{shown}<ul>{remarks}</ul>"

    @property
    def observations(self) -> Observations:
        return self._stored.observations

    def summary(self) -> str:
        """The result in plain sentences."""
        return " ".join(self._sentences())

    def _sentences(self) -> list[str]:
        return summary(self._stored, lambda: self._tally((), "natural"))

    def leaderboard(
        self,
        by: Names = None,
        *,
        scale: str = "natural",
        baseline: str | None = None,
        peaks: bool = False,
        risk: float | None = None,
        start: Date | None = None,
        end: Date | None = None,
        ranks: bool = False,
        paths: bool = False,
        issued: bool = False,
    ) -> pd.DataFrame:
        """One row per model and target, best first. `by` adds horizon, location, origin, month, season, year or phase.

        It also takes the name of a split, and level. A run with totals and their parts is always ranked by level.
        `start` and `end` are the first and last origin to score.

        With `peaks`, the highest value of each forecast period is scored instead. `exceeded` is then how often it
        passed the capacity that the model advised for `risk`, and `spare` is the mean of that capacity less the peak.
        With `paths`, whole paths get the energy and variogram scores. `ranks` gives each model's share of each rank.

        With `issued`, the forecasts that were issued into the folder are scored against this run's data.
        """
        if issued:
            choices = {"scale": scale, "baseline": baseline, "risk": risk, "start": start, "end": end}
            return self._issued.leaderboard(by, peaks=peaks, ranks=ranks, paths=paths, **choices)  # type: ignore[arg-type]
        if baseline is not None and baseline not in self._stored.scored_models:
            raise unknown("model", baseline, self._stored.scored_models)
        if peaks + ranks + paths > 1:
            raise InputError("Peaks, ranks and paths are separate tables. Ask for one at a time.")
        if risk is not None and not peaks:
            raise InputError("A risk applies only to the scores of peaks. Add --peaks, or leave out --risk.")
        run, groupings = self._between(start, end), self._with_level(by)
        baseline = baseline or run.manifest.baseline
        if peaks:
            return peak_leaderboard(run, groupings, scale, baseline, self._risk(risk))
        if paths:
            return path_leaderboard(run, groupings, scale, baseline)
        if ranks:
            return rank_table(run, tally(run, [groupings], scale, ranks=True)[0])
        return leaderboard.leaderboard(run, self._tally(groupings, scale, start, end), baseline)

    @cached_property
    def _issued(self) -> Run:
        return Run(self._stored.store, _stored=as_backtest(self._stored, issues_in(self._stored.store.folder)))

    def _between(self, start: Date | None, end: Date | None) -> StoredRun:
        time = self._stored.time
        # A day starts with its first hour, and a month's origin is labelled by its first day.
        first = None if start is None else min(moment(start, "start"), date(start, "start", time))
        return self._stored.between(first, None if end is None else date(end, "end", time))

    def _with_level(self, by: Names) -> tuple[str, ...]:
        return tuple(dict.fromkeys([*(["level"] if len(self._stored.levels) > 1 else []), *names(by)]))

    def pairwise(self, *, scale: str = "natural") -> pd.DataFrame:
        """Each model's WIS over each other's on the forecasts and levels that both gave, with a 95% interval."""
        pairs = leaderboard.pairwise(self._stored, self._tally((), scale))
        return pairs.assign(level="totals and parts, pooled") if len(self._stored.levels) > 1 else pairs

    def compare(self, model: str, against: str, *, scale: str = "natural") -> Comparison:
        """Whether one model is better than another, and where. Either may be of an earlier backtest in this folder."""
        return Comparison(self._stored, model, against, scale)

    def _tally(self, by: tuple[str, ...], scale: str, start: Date | None = None, end: Date | None = None) -> Tallies:
        key = by, scale, start, end
        if key not in self._tallies:
            self._tallies[key] = tally(self._between(start, end), [by], scale)[0]
        return self._tallies[key]

    def tuning(self, *, by_origin: bool = False, scale: str = "natural") -> pd.DataFrame:
        """Each setting of each tuned model: at how many origins it was `chosen`, and its WIS had it been kept for all.

        `wis_ratio` is that WIS over the tuned model's. With `by_origin`, it gives the setting chosen at each origin.
        """
        if not tuning.tuned_models(self._stored):
            raise InputError("No model of this run is tuned. Add one with --tune growth.window=14,28,56.")
        return tuning.choices(self._stored) if by_origin else tuning.hindsight(self._stored, scale)

    def scores(self, scale: str = "natural") -> Scores:
        """Every score of every forecast, in memory."""
        return arrays.scores(self._stored, scale)

    def forecasts(self, model: str | None = None) -> xr.Dataset:
        """One variable per target over (origin, location, horizon, sample), or quantile if there are no paths. Lazy."""
        return arrays.forecasts(self._stored, self._one(model), samples=True)

    def quantiles(self, model: str | None = None) -> xr.Dataset:
        """As `forecasts`, always as quantiles."""
        return arrays.forecasts(self._stored, self._one(model), samples=False)

    def _one(self, model: str | None) -> str:
        if model is None and len(self.models) > 1:
            raise InputError(f"The run has several models. Name one of {', '.join(self.models)}.")
        self._stored.check_model(model or self.models[0])
        return model or self.models[0]

    def estimates(self, *, basis: bool = False) -> pd.DataFrame:
        """What the models fitted at each origin and location, with 95% intervals.

        `basis` adds a column: "data", or "prior" where the data add little to that, or "default" if it was not fitted.
        """
        return self._stored.keyed(self._stored.estimates().drop(columns=[] if basis else "basis"))

    def tables(self) -> dict[str, pd.DataFrame]:
        """Each model's fit to the history, named "fit". A run that `explain` kept also has its other tables."""
        return {name: self._stored.keyed(table.copy()) for name, table in self._stored.tables.items()}

    def notes(self, *, level: bool = False) -> pd.DataFrame:
        """The methods' remarks on their forecasts. `level` adds a column: "info" or "warning"."""
        return self._stored.keyed(self._stored.notes().drop(columns=[] if level else "level"))

    def failures(self) -> pd.DataFrame:
        """Each forecast that was not made, and why. A model that does not suit the data has one row per target."""
        return self._stored.keyed(self._stored.outcomes[0].copy())

    def outlook(self) -> pd.DataFrame:
        """From the last origin, by date: median, intervals, and the chance of being above capacity then and so far.

        Where the data go on past the origin, `observed` is the outcome and `below` the share of the forecast under it.
        """
        return self._stored.keyed(outlook.outlook(self._stored))

    def peaks(self, risk: float | None = None) -> pd.DataFrame:
        """From the last origin: the peak with its 90% interval, and the beds that suffice with chance 1 - `risk`.

        `chance` is that of exceeding capacity on any day; `first_day` is the median first day, if that happens.
        `upper_passes` and `median_passes` are the first days on which the 90% interval and the median pass capacity.
        """
        return self._stored.keyed(outlook.peaks(self._stored, self._risk(risk)))

    def sums(self, by: str | None = None, risk: float | None = None) -> pd.DataFrame:
        """From the last origin, by "week" or "month": the sum and the peak with their 90% intervals, from the paths.

        The sum of beds is in bed-days. With a capacity, it also gives the `chance` of exceeding that on any date, the
        mean number of `days_over`, and the `beds_to_open` so that the chance is no more than `risk`.
        """
        by = by and one_of("span", "week", "month")(by, "by")
        return self._stored.keyed(spans(self._stored, by, self._risk(risk)))

    def alerts(self) -> list[str]:
        """A sentence for each series whose chance of exceeding capacity is above the forecast's `alert`."""
        return alerts(self._stored)

    def effects(self, *, by_date: bool = False) -> pd.DataFrame:
        """Of a what-if: the scenario less the status quo, with a 90% interval from the paired paths.

        The totals are over all dates, so for beds they are bed-days. With several scenarios, `model` tells them apart.
        """
        if self._stored.manifest.kind != "what-if":
            raise InputError("Only a what-if has effects. For two models of a backtest, use compare.")
        table = effects(self._stored)[by_date]
        return self._stored.keyed(table if len(self.models) > 2 else table.drop(columns="model"))

    def _risk(self, given: float | None) -> float:
        return self._stored.manifest.risk if given is None else chance(given, "risk")

    def weights(self, model: str | None = None) -> pd.DataFrame:
        """The weight of each member of an ensemble at each origin, averaged over locations."""
        return ensembles.weights(self._stored, None if model is None else self._one(model))

    def contributions(self, model: str, *, scale: str = "natural", workers: int | None = None) -> pd.DataFrame:
        """An ensemble's WIS without each member over its WIS with all. Above 1, the member helps."""
        from wardcast.api.leave_one_out import contributions

        return contributions(self._stored, self._one(model), scale, workers)

    def export(
        self,
        path: str | Path,
        *,
        samples: bool = False,
        model: str | None = None,
        model_id: str | None = None,
        round_id: str | None = None,
        all_rounds: bool = False,
        issued: bool = False,
    ) -> Path:
        """Write a workbook to a .xlsx file, the hubverse long table to a .csv or .parquet, or a hub to a new folder.

        With `issued`, a file gets every forecast that was issued into the run's folder.

        To an existing hub, write one model's submission for the last origin, under `model_id` (team-model).
        `round_id` chooses another round than the one that has this origin, and `all_rounds` submits every origin.
        """
        from wardcast.hubverse.write.export import export, export_issues

        path, chosen = Path(path), model and (self._issued if issued else self)._one(model)
        runs = [opened(issue) for issue in issues_in(self._stored.store.folder)] if issued else [self._stored]
        is_workbook = path.suffix.lower() == ".xlsx"
        if (issued or is_workbook) and (model_id or round_id or all_rounds):
            raise InputError("A model id and rounds are for a submission. Give a hub's folder, without --issued.")
        with writing_to(path):
            if is_workbook and samples:
                raise InputError("A workbook has no room for the paths. Export those to a .csv or .parquet file.")
            if is_workbook:
                return workbook(runs, path, chosen, [*self._sentences(), *self.warnings], timed=issued)
            if issued:
                return export_issues(runs, path, samples, chosen)
            return export(self._stored, path, samples, chosen, model_id, round_id, all_rounds)

    def report(self, path: str | Path | None = None) -> Path:
        """Write the HTML report, by default as report.html in the run's folder."""
        from wardcast.report.pages.forecast_page import write_forecast_page
        from wardcast.report.pages.page import groupings, write_report
        from wardcast.report.pages.what_if_page import write_what_if_page

        run = self._stored
        page = run.store.page("report.html", run.manifest.issued) if path is None else Path(path)
        write = {"forecast": write_forecast_page, "what-if": write_what_if_page}.get(run.manifest.kind)
        if write is not None and len(highest := outlook.peaks(run, run.manifest.risk)):
            return write(run, highest, page)
        tallies = tally(run, groupings(run), "natural", charts=True, each_series=True)
        self._tallies[(), "natural", None, None] = tallies[0]
        return write_report(run, tallies, page)

    def figures(self, folder: str | Path) -> Path:
        """Write what a paper needs: each figure as PDF, SVG, PNG and CSV, the tables, and the methods paragraph.

        The study file, the data and the libraries' versions go with them. It needs the extra `figures`.
        """
        from wardcast.report.paper.bundle import write_bundle

        if not self._stored.manifest.complete:
            raise InputError("This run was interrupted. Run it again to finish it, and then write its figures.")
        return write_bundle(self._stored, Path(folder))
