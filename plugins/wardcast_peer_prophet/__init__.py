"""Prophet, by name."""

from wardcast import Method, hookimpl
from wardcast_peer_prophet.method import Prophet


@hookimpl
def wardcast_methods() -> dict[str, type[Method]]:
    return {"prophet": Prophet}
