"""The fitted quantities that come with a forecast."""

import numpy as np

from wardcast import Estimate, Floats
from wardcast_clinical_pathways.stays import BAND_OF_AGE, BANDS, ONSET, WARD_HOME, Stays


def summarise(age_mix: Floats, hospital_risk: Floats, icu_risk: Floats, stays: Stays) -> dict[str, Estimate]:
    """From each path's parameters on the last day of the history, over (path, age group)."""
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
    for band, ages in enumerate(BANDS):
        draws[f"stay_before_discharge_days:{ages}"] = stays.mean[:, band == BAND_OF_AGE, WARD_HOME].mean(axis=1)
    return {name: Estimate.from_draws(values) for name, values in draws.items()}
