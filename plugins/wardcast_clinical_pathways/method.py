"""The clinical pathways model as a wardcast method."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from wardcast import Attachment, Driver, Estimate, Floats, Forecast, Needs, Request, Skip
from wardcast_clinical_pathways.options import Options

if TYPE_CHECKING:
    from wardcast_clinical_pathways.gather import Gathered

LOOSE_TOLERANCE = 0.5
STRETCH_OF_DEFAULTS, STRETCH_OF_MEASURED = 0.3, 0.1
"""Prior standard deviations of the log factor on stays, when the forecast starts from the census."""


class ClinicalPathways(Options):
    """Cases flow through ward and ICU by age, with gamma stays (the Australian pipeline of Tobin et al.)."""

    def declare(self) -> Needs:
        cases = Driver(variable="cases", model="renewal", head_start=self.head_start)
        return Needs(
            history=14,
            variables=("cases",),
            targets=("hospital", "ward", "icu"),
            frequencies=("daily",),
            joint=True,
            drivers={} if self.case_forecast else {"cases": cases},
            slow=self.fit == "rejection",
        )

    def attachments(self) -> dict[str, Attachment]:
        tables = {}
        if self.line_list:
            from wardcast_clinical_pathways.line_list import read_line_list

            tables["line_list"] = read_line_list(self.line_list, self.unreliable)
        if self.stays:
            from wardcast_clinical_pathways.stay_table import read_stay_table

            tables["stays"] = read_stay_table(self.stays)
        if self.case_forecast:
            from wardcast_clinical_pathways.case_file import read_case_forecast

            tables["case_forecast"] = read_case_forecast(self.case_forecast)
        return tables

    def forecast(self, request: Request) -> Forecast:
        from wardcast_clinical_pathways.gather import gather
        from wardcast_clinical_pathways.inputs import UNITS

        given = gather(self, request)
        beds, estimates, notes = (_from_census if self.fit == "census" else _by_rejection)(request, given)
        fitted = UNITS if len(given.inputs.beds) == 2 else given.inputs.beds
        paths = {name: (UNITS[name] @ beds).T for name in fitted}
        return request.paths(paths, estimates=estimates, notes=[*given.notes, *notes])


def _from_census(request: Request, given: Gathered) -> tuple[Floats, dict[str, Estimate], list[str]]:
    from wardcast_clinical_pathways.census import continue_census, damp_cases
    from wardcast_clinical_pathways.counts import match_level
    from wardcast_clinical_pathways.estimates import summarise

    inputs = match_level(given.inputs if given.risks_measured else damp_cases(given.inputs), given.beds_by_age)
    made = continue_census(request.rng, inputs, STRETCH_OF_MEASURED if given.stays_measured else STRETCH_OF_DEFAULTS)
    mix, hospital, icu = (values[:, inputs.run_in - 1].mean(axis=0) for values in vars(inputs.risks).values())
    icu = np.minimum(icu * made.icu_factor[:, None], 1)
    return made.beds, summarise(mix, hospital * made.hospital_factor[:, None], icu, made.stays), []


def _by_rejection(request: Request, given: Gathered) -> tuple[Floats, dict[str, Estimate], list[str]]:
    from wardcast_clinical_pathways.counts import match_level, risks_from_beds
    from wardcast_clinical_pathways.estimates import summarise
    from wardcast_clinical_pathways.gather import BOOTSTRAP_SETS
    from wardcast_clinical_pathways.rejection import WINDOW, accept, shifted

    inputs = given.inputs
    for name, beds in inputs.beds.items():
        if np.isnan(beds[-WINDOW:]).all():
            raise Skip(f"{name} was not reported in the last {WINDOW} days, so there is nothing to match paths to")
    if not given.risks_measured:
        inputs = match_level(inputs, given.beds_by_age)
        inputs = replace(inputs, risks=risks_from_beds(request.stream("counts"), inputs, BOOTSTRAP_SETS))
    made = accept(request.rng, inputs, request.samples, request.progress)
    kept = made.proposals
    mix, hospital, icu = (values[kept.risk_set, inputs.run_in - 1] for values in vars(inputs.risks).values())
    hospital = shifted(hospital, np.exp(kept.hospital_shift)[:, None])
    estimates = summarise(mix, hospital, icu, inputs.stays[kept.stay_set].stretched(kept.stretch)) | {
        "hospital_logit_shift": Estimate.from_draws(kept.hospital_shift),
        "log_stay_factor": Estimate.from_draws(kept.stretch),
        "tolerance": Estimate(made.tolerance),
        "acceptance_rate": Estimate(made.rate),
    }
    loose = f"the fit is loose: paths match the last week's beds only within a tolerance of {made.tolerance:.0%}"
    return made.beds[..., inputs.run_in :], estimates, [loose] if made.tolerance >= LOOSE_TOLERANCE else []
