"""The fitted quantities that come with a forecast."""

from dataclasses import replace

import numpy as np
import pandas as pd

from wardcast import Dates, Estimate, Floats
from wardcast_clinical_pathways.risks import Risks
from wardcast_clinical_pathways.stays import (
    AGE_GROUPS,
    AGES,
    BAND_OF_AGE,
    BANDS,
    ICU_DEATH,
    ICU_POST,
    ONSET,
    POST_DEATH,
    WARD_DEATH,
    WARD_HOME,
    Stays,
)


def summarise(
    age_mix: Floats, hospital_risk: Floats, icu_risk: Floats, stays: Stays, defaults: np.ndarray
) -> dict[str, Estimate]:
    """From each path's parameters on the last day of the history, over (path, age group).

    `defaults` marks, over (age group, move), the delays that neither a line list nor a table gave.
    """
    admitted = age_mix * hospital_risk + 1e-300
    critical = admitted * icu_risk + 1e-300
    ward_days, _ = stays.bed_days(icu_risk)
    _, icu_days = stays.bed_days(np.ones(1))
    draws = {
        "admission_probability": admitted.sum(axis=1),
        "icu_probability": np.average(icu_risk, axis=1, weights=admitted),
        "onset_to_admission_days": np.average(stays.mean[..., ONSET], axis=1, weights=admitted),
        "ward_stay_days": np.average(ward_days, axis=1, weights=admitted),
        "icu_stay_days": np.average(icu_days, axis=1, weights=critical),
    }
    moves = {"onset_to_admission_days": ONSET, "ward_stay_days": WARD_HOME, "icu_stay_days": ICU_POST}
    unfitted = {name: defaults[:, move].all() for name, move in moves.items()}
    for band, ages in enumerate(BANDS):
        draws[f"stay_before_discharge_days:{ages}"] = stays.mean[:, band == BAND_OF_AGE, WARD_HOME].mean(axis=1)
        unfitted[f"stay_before_discharge_days:{ages}"] = defaults[band == BAND_OF_AGE, WARD_HOME].all()
    return {
        name: replace(Estimate.from_draws(values), basis="default" if unfitted.get(name) else "data")
        for name, values in draws.items()
    }


def risk_table(risks: Risks, dates: Dates, run_in: int) -> pd.DataFrame:
    """The age mix and both admission probabilities by age and date of onset, over the last dates of the run-in."""
    dates, frames = dates[-run_in:], []
    names = {"age_share": risks.age_mix, "admission_probability": risks.hospital, "icu_probability": risks.icu}
    for name, values in names.items():
        middle, *bounds = np.quantile(values[:, run_in - len(dates) : run_in], [0.5, 0.025, 0.975], axis=0).reshape(
            3, -1
        )
        lower, upper = np.where(bounds[0] < bounds[1], bounds, np.nan)
        labels = {"parameter": name, "date": np.repeat(dates, AGES), "age_group": np.tile(AGE_GROUPS, len(dates))}
        frames.append(pd.DataFrame(labels | {"estimate": middle, "lower": lower, "upper": upper}))
    return pd.concat(frames, ignore_index=True)


def death_table(stays: Stays, defaults: np.ndarray) -> pd.DataFrame:
    """By age, the chance that a stay in each compartment ends in death."""
    frames = []
    for name, move in (("ward", WARD_DEATH), ("icu", ICU_DEATH), ("posticu", POST_DEATH)):
        figures = vars(Estimate.from_draws(stays.chance[..., move].T))
        figures["basis"] = np.where(defaults[:, move], "default", "data")
        frames.append(pd.DataFrame({"parameter": f"death_probability_{name}", "age_group": AGE_GROUPS, **figures}))
    return pd.concat(frames, ignore_index=True)
