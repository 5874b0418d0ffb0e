"""What both ways of forecasting start from, on one axis of days: the run-in, then the steps."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from wardcast import Floats
from wardcast_clinical_pathways.risks import Risks
from wardcast_clinical_pathways.stays import Stays

UNITS = {"ward": np.array([1.0, 0.0]), "icu": np.array([0.0, 1.0]), "hospital": np.array([1.0, 1.0])}
"""How each bed count is made of (ward, ICU)."""


@dataclass(frozen=True)
class Inputs:
    cases: Floats
    """The cases of the days before the paths begin."""
    case_paths: Floats
    """Over (path, day), to the last step. They may begin before the beds end."""
    beds: dict[str, Floats]
    """Over the run-in, with NaN where not reported: `ward` and `icu`, or any one bed count."""
    risks: Risks
    stays: Stays
    spreads: tuple[float, float] = (0.8, 0.5)
    """The prior standard deviations of the paper's H and L."""

    @property
    def lead(self) -> str:
        """The bed count that sets the chance of hospital admission."""
        return next(iter(self.beds))

    @property
    def run_in(self) -> int:
        return len(self.beds[self.lead])

    @property
    def days(self) -> int:
        return len(self.cases) + self.case_paths.shape[1]

    @property
    def past_cases(self) -> Floats:
        """The cases of the whole run-in, with the median path where they are not known."""
        overlap = self.case_paths[:, : self.run_in - len(self.cases)]
        return np.concatenate([self.cases, np.median(overlap, axis=0)])
