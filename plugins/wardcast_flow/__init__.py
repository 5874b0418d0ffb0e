"""A scenario on top of any forecast, from the flow of patients through the beds."""

from wardcast import Method, hookimpl
from wardcast_flow.method import Flow


@hookimpl
def wardcast_methods() -> dict[str, type[Method]]:
    return {"flow": Flow}
