"""Simple forecasts that any other method should beat."""

from wardcast import Method, hookimpl
from wardcast_baselines.ar_poisson import ArPoisson
from wardcast_baselines.naive import Flat, RandomWalk, SeasonalNaive, TrainMedian
from wardcast_baselines.regression import BayesianRegression


@hookimpl
def wardcast_methods() -> dict[str, type[Method]]:
    return {
        "flat": Flat,
        "random_walk": RandomWalk,
        "seasonal_naive": SeasonalNaive,
        "train_median": TrainMedian,
        "bayes_lr": BayesianRegression,
        "ar_poisson": ArPoisson,
    }
