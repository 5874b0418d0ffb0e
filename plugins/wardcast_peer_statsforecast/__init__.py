"""statsforecast's automatic models, by name."""

from wardcast import Method, hookimpl
from wardcast_peer_statsforecast.method import Arima, Ets, Mstl


@hookimpl
def wardcast_methods() -> dict[str, type[Method]]:
    return {"ets": Ets, "arima": Arima, "mstl": Mstl}
