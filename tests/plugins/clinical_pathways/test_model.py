import numpy as np
import pytest
from scipy import integrate, stats

from wardcast_clinical_pathways import model
from wardcast_clinical_pathways.delays import nearest_row, still_waiting, unit_gammas
from wardcast_clinical_pathways.expected import responses
from wardcast_clinical_pathways.inpatients import remaining_beds
from wardcast_clinical_pathways.stays import AGES, ONSET, WARD_ICU, Stays, default_stays
from wardcast_data import patients

DAYS = 60
WAVE = np.exp(-(((np.arange(DAYS) - 30) / 10) ** 2))[:, None] * np.linspace(1, 6, AGES)
ICU_RISK = np.linspace(0.05, 0.4, DAYS)[:, None] * np.ones(AGES)


def simulate(stays, paths, severe=WAVE, icu_risk=ICU_RISK, seed=0):
    severe = np.broadcast_to(severe, (paths, *severe.shape))
    return model.simulate(np.random.default_rng(seed), severe, icu_risk, stays[np.zeros(paths, dtype=int)])


def expected(stays, severe=WAVE, icu_risk=ICU_RISK):
    return responses(stays, len(severe))[0].beds(severe, icu_risk)[0].sum(axis=1)


@pytest.mark.parametrize("stretch", [-1.0, 0.0, 0.7])
def test_simulated_beds_are_poisson_about_their_expected_values(stretch):
    stays, paths = default_stays().stretched(stretch), 2000
    beds, mean = simulate(stays, paths), expected(stays)
    assert (np.abs(beds.mean(axis=0) - mean) < 4.5 * np.sqrt(mean / paths) + 0.01 * mean + 0.01).all()
    np.testing.assert_allclose(beds[..., 25:50].var(axis=0), mean[:, 25:50], rtol=0.15)


def test_expected_beds_match_patients_drawn_one_by_one(true_stays):
    rng, repeats = np.random.default_rng(0), 150
    day, age = np.unravel_index(np.repeat(np.arange(WAVE.size), rng.poisson(WAVE * repeats).ravel()), WAVE.shape)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(patients, "HOSPITAL_RISK", np.ones(AGES))
        times = patients._pathways(rng, day + rng.random(len(day)), age)
    by = {name: (time < np.arange(1, DAYS + 1)[:, None]).sum(axis=1) / repeats for name, time in times.items()}
    icu = by["icu_admission_date"] - by["icu_discharge_date"]
    ward = by["admission_date"] - by["discharge_date"] - by["death_date"] - icu
    mean = expected(true_stays, icu_risk=true_stays.chance[0, :, WARD_ICU])
    assert (np.abs([ward, icu] - mean) < 4 * np.sqrt(mean / repeats) + 0.02).all()


def test_steady_beds_are_arrivals_times_mean_stay(true_stays):
    risk = np.full(AGES, 0.2)
    steady = expected(true_stays, np.ones((300, AGES)), risk)[:, -1]
    np.testing.assert_allclose(steady, true_stays.bed_days(risk).sum(axis=(1, 2)), rtol=1e-6)


def test_the_seed_decides_the_paths():
    first, again, other = (simulate(default_stays(), 3, seed=seed) for seed in (1, 1, 2))
    assert (first == again).all()
    assert (first != other).any()


def test_huge_populations_are_sampled(monkeypatch):
    monkeypatch.setattr(model, "MOST_PATIENTS", 50_000)
    beds = simulate(default_stays(), 2, WAVE * 1e9)
    np.testing.assert_allclose(beds[0, :, 35], expected(default_stays())[:, 35] * 1e9, rtol=0.1)


def test_small_and_large_means_give_poisson_counts():
    means = np.array([0, 0.05, 1.9, 19.9, 20, 40])
    draws = model.poisson(np.random.default_rng(0), np.tile(means, (40_000, 1)))
    for moment in (draws.mean(axis=0), draws.var(axis=0)):
        np.testing.assert_allclose(moment, means, rtol=0.03, atol=0.004)


@pytest.mark.parametrize(("mean", "shape"), [(0.8, 0.5), (7.4, 1.0), (6.0, 8.0)])
def test_delays_follow_the_gamma_distribution(mean, shape):
    gamma = stats.gamma(shape, scale=mean / shape)
    exact = [integrate.quad(gamma.sf, day, day + 1)[0] for day in range(8)]
    np.testing.assert_allclose(still_waiting(mean, shape, 8), exact, atol=1e-7)
    table = mean * unit_gammas()[nearest_row(np.array(shape))]
    assert table.mean() == pytest.approx(mean, rel=1e-4)
    assert stats.kstest(table, gamma.cdf).statistic < 0.012


@pytest.mark.parametrize("patients", [6, 60_000])
def test_each_inpatient_stays_or_leaves_by_an_own_chance(true_stays, patients):
    """Few patients are drawn one by one, and many at once. Either way, those still in a bed are binomial."""
    census = np.tile([[patients, 0], [0, 0]], (1500, 1))
    beds = remaining_beds(np.random.default_rng(0), census, WAVE, ICU_RISK, true_stays, 7).sum(axis=1)
    assert not beds[1::2].any()
    still_in = beds[::2].mean(axis=0) / patients
    assert 0.1 < still_in[-1] < still_in[0] < 1
    np.testing.assert_allclose(beds[::2].var(axis=0), patients * still_in * (1 - still_in), rtol=0.15)


def test_inpatients_leave_as_the_model_expects(true_stays):
    """With no delay to admission, the patients of the first 35 days are all that is left of them afterwards."""
    stays = Stays(np.where(np.arange(9) == ONSET, 1e-6, true_stays.mean), true_stays.shape, true_stays.chance)
    severe = np.where(np.arange(DAYS)[:, None] < 35, 1000 * WAVE, 0)
    mean = expected(stays, severe)
    census = np.rint(mean[None, :, 34]).astype(int)
    beds = remaining_beds(np.random.default_rng(0), census, severe[:35], ICU_RISK[:35], stays, DAYS - 35)
    assert (np.abs(beds[0] - mean[:, 35:]) < 0.03 * census.T).all()
