"""Any program as a method, through CSV files."""

from wardcast import Method, hookimpl
from wardcast_programs.method import Program


@hookimpl
def wardcast_methods() -> dict[str, type[Method]]:
    return {"program": Program}
