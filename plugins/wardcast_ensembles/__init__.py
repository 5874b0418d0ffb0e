"""Methods that combine or adjust the forecasts of other models."""

from wardcast import Method, hookimpl
from wardcast_ensembles.auto import Auto
from wardcast_ensembles.best import Best
from wardcast_ensembles.method import Mean, Median, Pool, Recalibrated, Reconciled, Trained
from wardcast_ensembles.top import Top


@hookimpl
def wardcast_methods() -> dict[str, type[Method]]:
    return {
        "ensemble_median": Median,
        "ensemble_mean": Mean,
        "ensemble_pool": Pool,
        "ensemble_trained": Trained,
        "ensemble_best": Best,
        "ensemble_top": Top,
        "recalibrated": Recalibrated,
        "reconciled": Reconciled,
        "auto": Auto,
    }
