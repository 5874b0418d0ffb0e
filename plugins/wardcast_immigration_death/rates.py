"""The admission rate: log alpha(t) is linear in covariates (Eq. 2 and Table 1)."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache, reduce

import numpy as np

from wardcast import Floats

HOSPITAL, POSITIVITY, INTERACTION = "log(hospital)", "positivity", "positivity:log(hospital)"
TABLE_1 = {
    1: (HOSPITAL, INTERACTION, POSITIVITY),
    2: (HOSPITAL, INTERACTION),
    3: (HOSPITAL, POSITIVITY),
    4: (HOSPITAL,),
    5: (),
}
# What stands in for a count of zero under a logarithm.
HALF_A_PATIENT = 0.5


@cache
def variables_in(term: str) -> tuple[str, ...]:
    """The series in a term: `name`, `log(name)`, or a product of those joined by colons."""
    factors = [re.fullmatch(r"log\(([^():]+)\)|([^():]+)", factor) for factor in term.split(":")]
    names = tuple(factor[1] or factor[2] for factor in factors if factor)
    if len(names) < len(factors):
        raise ValueError(f'"{term}" is not a covariate. Write name, log(name), or a product such as name:log(other)')
    return names


def evaluate(term: str, series: Mapping[str, Floats]) -> Floats:
    factors = (
        series[name] if factor == name else np.log(np.where(series[name] <= 0, HALF_A_PATIENT, series[name]))
        for factor, name in zip(term.split(":"), variables_in(term), strict=True)
    )
    return reduce(np.multiply, factors)


@dataclass(frozen=True)
class RateModel:
    """A row of Table 1 with any further covariates. Without a coefficient of its own, log(hospital) has 1."""

    number: int
    terms: tuple[str, ...]

    @classmethod
    def from_table(cls, number: int, covariates: tuple[str, ...] = ()) -> "RateModel":
        return cls(number, tuple(dict.fromkeys(TABLE_1[number] + covariates)))

    @property
    def variables(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(name for term in (HOSPITAL, *self.terms) for name in variables_in(term)))

    def design(self, series: Mapping[str, Floats]) -> tuple[Floats, Floats]:
        """The offset and the columns of log alpha(t). The columns lie on a new last axis, with the intercept first."""
        log_hospital = evaluate(HOSPITAL, series)
        columns = [np.ones_like(log_hospital), *(evaluate(term, series) for term in self.terms)]
        return log_hospital * (HOSPITAL not in self.terms), np.stack(columns, axis=-1)

    def log_rate(self, series: Mapping[str, Floats], coefficients: Floats) -> Floats:
        """log alpha(t). The first axis of `coefficients` is over the columns of `design`; the rest broadcast."""
        slopes = {HOSPITAL: 1.0} | dict(zip(self.terms, coefficients[1:], strict=True))
        return sum((slope * evaluate(term, series) for term, slope in slopes.items()), coefficients[0])
