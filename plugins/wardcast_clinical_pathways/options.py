"""The options of the clinical pathways model."""

from pathlib import Path
from typing import Annotated, Literal

from pydantic import Field

from wardcast import Method


class Options(Method):
    fit: Literal["census", "rejection"] = "census"
    """Start from the last bed counts, or keep the simulations that match the last week, as the paper does."""
    head_start: Annotated[int, Field(ge=0, le=28)] = 0
    """Begin the case forecast this many days before the last bed count. The paper uses 7."""
    line_list: Path | None = None
    """A table of cases, from which the age mix, admission probabilities and stays are estimated."""
    unreliable: tuple[str, ...] = ()
    """Locations whose admissions in the line list are not to be trusted. They borrow from the others."""
    window: Annotated[int, Field(ge=1, le=90)] = 21
    """Days of onset behind each day's estimates from the line list. The paper uses 7."""
    centred: bool = False
    """Centre that window on the day, instead of ending it there."""
    stays: Path | None = None
    """A table of gamma stays and transition probabilities by age, in place of fitted or default ones."""
    admission_spread: Annotated[float, Field(ge=0, le=5)] = 0.8
    """For the paper's fit: the prior standard deviation of H, the shift in the log odds of admission."""
    stay_spread: Annotated[float, Field(ge=0, le=2)] = 0.5
    """For the paper's fit: the prior standard deviation of L, the log factor on stays outside ICU."""
    case_forecast: Path | None = None
    """A table of future cases, as for `--future cases=FILE`."""
    case_series: str = "cases"
    """The series that counts the cases, such as positives."""
