"""Under which heading --help lists the flag of each option of a study."""

from wardcast.study.options import Loading

COMMON = (
    *("target", "locations", "horizon", "holidays", "capacity", "models", "start", "end", "every", "out"),
    *("model", "table", "scale", "ramp", "stay", "scenarios"),
)
PLANNING, KNOWN, MODELS, READING, RUNNING = GROUPS = (
    "Planning",
    "What you know beside the counts",
    "Models",
    "Reading the data",
    "Running",
)
_NAMED = {
    PLANNING: ("origin", "risk", "occupancy", "sum_by", "alert", "nowcast", "recent", "mean_stay"),
    KNOWN: ("known", "future", "indicators", "ignore", "level_change"),
    MODELS: ("options", "registry", "tune", "refit", "oracle", "since", "window"),
}


def group_of(option: str) -> str | None:
    """None for a common one. A new option is listed under Running, or with its like if it says how to read."""
    if option in COMMON:
        return None
    named = (group for group, options in _NAMED.items() if option in options)
    return next(named, READING if option in Loading.declared() else RUNNING)
