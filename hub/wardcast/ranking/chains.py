"""How a driver's error shows in the model that it drives."""

import numpy as np
import pandas as pd

from wardcast.scores.calibration import bias
from wardcast.storage.reader import StoredRun
from wardcast.storage.result import gather


def chain_errors(run: StoredRun, target: str) -> pd.DataFrame:
    """Per origin and location, the driver's mean log error and the driven model's mean bias, over all horizons."""
    rows, final = [], run.archive.final
    for model in (name for name in run.manifest.models if name in run.manifest.definitions):
        for driver, variable, of_parent in run.manifest.definitions[model].drivers.values():
            places = [final.parents[final.row_of[name]] if of_parent else name for name in run.locations]
            distinct, spread = np.unique(places, return_inverse=True)
            records = [r for r in run.records if (r.model, r.parent, r.reach) == (driver, of_parent, 0)]
            for origin in (origin for origin in run.manifest.origins if run.find(model, target, origin)):
                offered = [record for record in records if record.origin == origin and variable in record.targets]
                completed = run.find(model, target, origin)[0].completed
                used = [record for record in offered if record.completed == completed] or offered
                results = [run.result(record).without_reports() for record in used]
                upstream = gather(results, variable, distinct.tolist(), run.horizons)
                if upstream is None or (made := run.prediction(model, target, origin)) is None:
                    continue
                truth = (final.of_parents if of_parent else final).on(variable, places, run.target_dates(origin))
                error = pd.DataFrame(np.log1p(upstream.median[spread]) - np.log1p(truth)).mean(axis=1)
                leaning = pd.DataFrame(bias(made.quantiles, run.truth_ahead(target, origin), made.levels)).mean(axis=1)
                rows += [(model, variable, origin, *row) for row in zip(run.locations, error, leaning, strict=True)]
    return pd.DataFrame(rows, columns=["model", "driver", "origin", "location", "upstream_error", "bias"]).dropna()
