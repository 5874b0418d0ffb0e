"""This week's forecast."""

from __future__ import annotations

from dataclasses import replace

from wardcast.api.run import Run
from wardcast.api.running import run_of
from wardcast.study.one_origin import history_warnings, limits_of, with_capacity
from wardcast.study.options import Forecast, Study
from wardcast.study.prepare import Setup
from wardcast.study.signatures import takes
from wardcast.study.study_file import study_of


@takes(Forecast, study_of)
def forecast(study: Study) -> Run:
    """Forecast from the end of the data, or from `origin`. See `Run.outlook` and `Run.peaks` for the answers.

    `capacity` is `{"icu": 120}`, `{"icu": {"North": 80, "South": 40}}`, a column as in `{"icu": "icu_beds"}`, or a
    table with a row for each location or date. Beds count as full above the share `occupancy` of it. `sum_by` chooses
    the spans of `Run.sums`.

    `risk` is the accepted chance of running out of beds, and `Run.alerts` names the series whose chance is above
    `alert`. The models and the baseline are also run from each of the `recent` weeks before, and `Run.leaderboard`
    shows how they did. The folder `out` keeps every forecast as it was issued. The rest is as in `backtest`.
    """
    setup = Setup.of(study, "forecast")
    schedules = with_capacity(setup)
    settings = setup.settings()
    origin = setup.latest_origin(study.origin, settings)
    time, settings = setup.archive.time, replace(settings, origins=(origin,))
    # The baseline is issued with the forecast, so that the record can later be set against it.
    earlier = [time.cycles_before(origin, back) for back in range(study.recent, -1, -1) if study.recent]
    spec = setup.spec(
        settings,
        "forecast",
        warnings=history_warnings(setup, settings, origin),
        check_origins=[when for when in earlier if when > time.first],
        limits=limits_of(setup, schedules, settings),
    )
    return run_of(study, spec)
