"""The ways in which work ends without a result."""

import re
from collections.abc import Iterable
from difflib import get_close_matches

_PASSWORD = re.compile(r"(\w\w:/+[^:/\s]*:(?=\S*@)|[?&;]password=)(?:\S*(?=@)|[^&\s]*)", re.IGNORECASE)
"""In a database's address, which a user may give wherever a path goes."""


class InputError(ValueError):
    """The user's data or options cannot be used. The message gives the cause, then the remedy."""

    def __str__(self) -> str:
        return _PASSWORD.sub(r"\1***", super().__str__())


class Skip(Exception):
    """Raised by a method that has no forecast for these data. The hub records the reason."""


class InvalidForecast(ValueError):
    """A method returned something that is not a forecast."""


def unknown(kind: str, name: object, valid: Iterable[str], where: str = "") -> InputError:
    """The error for a name that does not exist, with the nearest one that does."""
    names = sorted(valid)
    by_lower = {candidate.lower(): candidate for candidate in names}
    nearest = get_close_matches(str(name).lower(), by_lower, n=1, cutoff=0.55)
    hint = f' Did you mean "{by_lower[nearest[0]]}"?' if nearest else ""
    listed = ", ".join(names[:30]) + (f" and {len(names) - 30} more" if len(names) > 30 else "")
    choices = f" Choose from: {listed}." if names else " There are none to choose from."
    opening = f"{where}: there" if where else "There"
    return InputError(f'{opening} is no {kind} "{name}".{hint}{choices}')
