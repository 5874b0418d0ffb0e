"""What recent counts will become once the late reports are in."""

from wardcast import Method, hookimpl
from wardcast_nowcast.method import Nowcast


@hookimpl
def wardcast_methods() -> dict[str, type[Method]]:
    return {"nowcast": Nowcast}
