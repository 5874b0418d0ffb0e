"""The theta method from statsforecast, as the wardcast model `theta`."""

import numpy as np
from pydantic import PositiveInt

from wardcast import LEVELS, Forecast, Method, Needs, Request, hookimpl

# statsforecast names an interval by its width in percent: 98, 95, 90 and so on.
WIDTHS = [round(100 - 200 * level) for level in LEVELS[LEVELS < 0.5]]


class Theta(Method):
    """The theta method on the square root."""

    window: PositiveInt = 90
    needs = Needs(history=14)

    def forecast(self, request: Request) -> Forecast:
        from statsforecast.models import DynamicTheta  # Imported here, so that the command line starts quickly.

        roots = np.sqrt(request.filled()[-self.window :])
        made = DynamicTheta().forecast(roots, h=request.steps, level=WIDTHS)
        columns = [made["mean"], *(made[f"{side}-{width}"] for side in ("lo", "hi") for width in WIDTHS)]
        return request.quantiles(np.sort(np.column_stack(columns).clip(min=0), axis=1) ** 2)


@hookimpl
def wardcast_methods() -> dict[str, type[Method]]:
    return {"theta": Theta}
