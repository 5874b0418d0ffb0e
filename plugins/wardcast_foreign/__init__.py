"""The forecasters of statsforecast, sktime and darts, as they are."""

from wardcast import InputError, Method, hookimpl
from wardcast_foreign.libraries import Darts, Sktime, Statsforecast

_KINDS = {
    ("statsforecast", "_TS"): Statsforecast,
    ("sktime", "BaseForecaster"): Sktime,
    ("darts", "ForecastingModel"): Darts,
}
"""By the library and the name of the base class, so that no library is imported to recognise its objects."""


@hookimpl
def wardcast_adapt(model: object) -> Method | None:
    kind = model if isinstance(model, type) else type(model)
    ancestors = {(base.__module__.partition(".")[0], base.__name__) for base in kind.__mro__}
    if ("statsforecast", "StatsForecast") in ancestors:
        raise InputError("A StatsForecast object holds several forecasters. Pass those themselves: its `models`.")
    for base, adapter in _KINDS.items():
        if base in ancestors and kind is model:
            raise InputError(f"{kind.__name__} is a class. Pass one of its objects: {kind.__name__}(...).")
        if base in ancestors:
            return adapter.of(model)
    return None
