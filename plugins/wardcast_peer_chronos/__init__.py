"""Chronos-2, a pretrained model, by name."""

from wardcast import Method, hookimpl
from wardcast_peer_chronos.method import Chronos


@hookimpl
def wardcast_methods() -> dict[str, type[Method]]:
    return {"chronos": Chronos}
