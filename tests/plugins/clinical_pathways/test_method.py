import numpy as np
import pandas as pd
import pytest
import xarray as xr

import wardcast
from wardcast import InputError, Skip
from wardcast_clinical_pathways import ClinicalPathways
from wardcast_clinical_pathways.gather import gather
from wardcast_clinical_pathways.risks import age_shares
from wardcast_clinical_pathways.stay_table import read_stay_table, stays_from
from wardcast_clinical_pathways.stays import AGE_GROUPS, MOVES, WARD_HOME
from wardcast_data import patients

ORIGIN, STEPS, SAMPLES = np.datetime64("2024-04-05"), 14, 100
PAPER = {"fit": "rejection", "head_start": 7, "window": 7}
BOTH = pytest.mark.parametrize("options", [{}, PAPER], ids=["census", "paper"])


def request(method, data, target=("ward", "icu"), location="Amberwick", samples=SAMPLES):
    """Driven by the cases that came."""
    cases = data["cases"] if "cases" in data else data["cases_by_age"].sum("age_group")
    future = cases.sel(location=location, date=ORIGIN + np.arange(1 - method.head_start, STEPS + 1)).values
    return wardcast.testing.make_request(
        method,
        data,
        target=list(target),
        origin=str(ORIGIN),
        horizon=STEPS,
        location=location,
        samples=samples,
        drivers={"cases": np.tile(future[:, None], samples)},
    )


def forecast(data, target=("ward", "icu"), **options):
    method = ClinicalPathways(**options)
    return method.forecast(request(method, data, target))


def came(counts, name):
    return counts[name].sel(location="Amberwick", date=ORIGIN + np.arange(1, STEPS + 1)).values


@pytest.mark.slow
@BOTH
@pytest.mark.parametrize("listed", [False, True], ids=["counts", "line list"])
def test_forecasts_cover_what_came(counts, line_list, save, options, listed):
    made = forecast(counts, ("hospital", "ward", "icu"), line_list=save(line_list) if listed else None, **options)
    assert (made.values["hospital"] == made.values["ward"] + made.values["icu"]).all()
    lower, middle, upper = np.quantile(made.values["hospital"][0], [0.025, 0.5, 0.975], axis=1)
    truth = came(counts, "hospital")
    assert ((lower <= truth) & (truth <= upper)).mean() > 0.85
    np.testing.assert_allclose(middle[:7], truth[:7], rtol=0.25)
    assert ("tolerance" in made.estimates) == ("acceptance_rate" in made.estimates) == bool(options)


@pytest.mark.slow
def test_the_census_entry_starts_from_the_last_count(counts):
    data = counts.copy(deep=True)
    for name in ("hospital", "icu"):
        data[name] *= 20
    last = data["hospital"].sel(location="Amberwick", date=ORIGIN).item()
    assert np.median(forecast(data, ["hospital"]).values["hospital"][0, 0]) == pytest.approx(last, rel=0.08)


@pytest.mark.slow
@BOTH
@pytest.mark.parametrize("beds", ["hospital", "icu"])
def test_one_bed_count_is_enough(counts, options, beds):
    made = forecast(counts[["cases", beds]], [beds], **options)
    assert np.median(made.values[beds][0, 0]) == pytest.approx(came(counts, beds)[0], rel=0.2, abs=6)


def test_the_paper_entry_sees_no_cases_of_the_last_week(counts):
    method = ClinicalPathways(**PAPER)
    inputs = gather(method, request(method, counts)).inputs
    assert (inputs.run_in - len(inputs.cases), inputs.case_paths.shape[1]) == (7, 7 + STEPS)


@pytest.mark.slow
def test_a_loose_fit_is_flagged(counts):
    data = counts[["cases", "hospital"]].copy(deep=True)
    data["hospital"][:] = np.resize([100, 190], data.sizes["date"])
    assert "the fit is loose" in forecast(data, ["hospital"], **PAPER).notes[0]


@pytest.mark.slow
def test_events_after_the_origin_change_nothing(counts, line_list, save):
    known = line_list[line_list["notification_date"] <= ORIGIN].copy()
    for column in known.select_dtypes("datetime"):
        known[column] = known[column].where(known[column] <= ORIGIN)
    whole, cut = (forecast(counts, line_list=save(rows)) for rows in (line_list, known))
    assert (whole.values["ward"] == cut.values["ward"]).all()


@pytest.mark.slow
def test_an_unreliable_location_borrows_from_the_others(counts, line_list, save):
    rows = line_list.copy()
    lost = (rows["location"] == "Amberwick") & (np.arange(len(rows)) % 4 > 0)
    rows.loc[lost, "admission_date":] = pd.NaT

    def oldest(**options):
        method = ClinicalPathways(line_list=save(rows), **options)
        given = gather(method, request(method, counts))
        return given.inputs.risks.hospital[:, 130:175, -1].mean(), given.notes

    assert oldest()[0] < 0.15
    risk, notes = oldest(unreliable=("Amberwick",))
    assert risk == pytest.approx(patients.HOSPITAL_RISK[-1], rel=0.2)
    assert "borrowed" in notes[-1]
    with pytest.raises(InputError, match="Atlantis"):
        oldest(unreliable=("Atlantis",))


@pytest.mark.slow
def test_a_list_of_patients_alone_gives_stays_but_not_the_chance_of_admission(counts, line_list, save):
    rows = line_list.dropna(subset="admission_date").drop(columns=["notification_date", "onset_date"])
    made = forecast(counts, line_list=save(rows), **PAPER)
    assert made.estimates["admission_probability"].estimate < 0.25
    assert made.estimates["tolerance"].estimate <= 0.3


@pytest.mark.slow
def test_no_row_reaches_the_run_folder(counts, line_list, save, tmp_path):
    model = wardcast.Model(method="clinical_pathways", options={"line_list": save(line_list)})
    run = wardcast.forecast(
        counts, target="icu", models={"listed": model}, samples=20, workers=0, out=tmp_path / "run", report=False
    )
    assert len(run.estimates())
    files = [path for path in (tmp_path / "run").rglob("*") if path.is_file()]
    assert not any(b"SIM00" in path.read_bytes() for path in files)
    sizes = {path.stat().st_ino: path.stat().st_size for path in files}
    assert sum(sizes.values()) < (tmp_path / "table.csv").stat().st_size / 4


@pytest.mark.parametrize(
    ("label", "shares"),
    [
        ("0-19", {0: 0.5, 1: 0.5}),
        ("65+", {6: 0.2, 7: 0.4, 8: 0.4}),
        ("<5", {0: 1}),
        ("90 and over", {8: 1}),
        ("unknown", {}),
    ],
)
def test_age_labels_are_spread_over_the_decades(label, shares):
    np.testing.assert_allclose(age_shares([label])[0], [shares.get(group, 0) for group in range(9)])


@pytest.mark.slow
@BOTH
def test_an_ageing_epidemic_fills_more_beds(options):
    dates = pd.date_range(end=ORIGIN + STEPS, periods=100)

    def last_beds(lately_old):
        old = np.where(dates > ORIGIN - 8, lately_old, 100.0)
        cases = (("location", "date", "age_group"), np.stack([1000 - old, old], axis=1)[None])
        data = xr.Dataset(
            {"cases_by_age": cases, "hospital": (("location", "date"), np.full((1, 100), 60.0))},
            {"location": ["Amberwick"], "date": dates, "age_group": ["0-59", "60+"]},
        )
        return np.median(forecast(data, ["hospital"], **options).values["hospital"][0, -1])

    assert last_beds(100) == pytest.approx(60, rel=0.2)
    assert last_beds(250) > 1.1 * last_beds(100)


@pytest.mark.slow
def test_beds_by_age_set_who_is_admitted(counts):
    def ward_stay(young):
        shares = xr.DataArray([young, 1 - young], coords={"age_group": ["0-39", "40+"]})
        data = counts[["cases"]].assign(hospital_by_age=counts["hospital"] * shares)
        made = ClinicalPathways().forecast(request(ClinicalPathways(), data, ["hospital"], samples=4000))
        return made.estimates["ward_stay_days"].estimate

    assert ward_stay(0.9) < 0.7 * ward_stay(0.1)


@pytest.fixture
def stay_table(true_stays):
    columns = {"age_group": AGE_GROUPS}
    for index, move in list(enumerate(MOVES))[1:]:
        mean, shape, chance = (values[0, :, index] for values in vars(true_stays).values())
        name = move.replace("icu", "ICU")
        columns |= {f"shape_{name}": shape, f"scale_{name}": mean / shape, f"pr_{name}": chance}
    return pd.DataFrame(columns)


@pytest.mark.slow
def test_a_stay_table_is_read_in_any_row_order(stay_table, true_stays, counts, save):
    samples = pd.concat([stay_table.assign(sample=1), stay_table.assign(sample=2)]).sample(frac=1, random_state=0)
    stays = stays_from(read_stay_table(save(samples)).table)
    for name in ("mean", "shape", "chance"):
        np.testing.assert_allclose(getattr(stays, name)[..., 1:], getattr(true_stays[[0, 0]], name)[..., 1:])
    stay = forecast(counts, stays=save(samples)).estimates["stay_before_discharge_days:70+"]
    assert stay.estimate == pytest.approx(true_stays.mean[0, -1, WARD_HOME], rel=0.15)


@pytest.mark.parametrize(
    ("column", "cell", "message"),
    [
        ("age_group", "20-25", "row 4: age_group"),
        ("age_group", "0-9", "2 rows for the ages 0-9"),
        ("pr_ward_to_ICU", 0.5, "row 4: .* more than 1"),
        ("scale_ICU_to_death", -1, "row 4: scale_icu_to_death"),
    ],
)
def test_a_bad_stay_table_is_refused(stay_table, save, column, cell, message):
    stay_table.loc[2, column] = cell
    with pytest.raises(InputError, match=message):
        read_stay_table(save(stay_table))


def test_the_authors_stay_tables_are_read(real_data):
    for name, sets in (("clinical_parameters_share.csv", 1), ("estimate_samples_share_wide.csv", 1000)):
        stays = stays_from(read_stay_table(real_data / "australia" / name).table)
        assert len(stays) == sets
        np.testing.assert_allclose(stays.central().mean[0, [0, 4, 8], WARD_HOME], [2.1, 3.7, 7.4], atol=0.06)


def test_case_paths_come_from_the_newest_forecast_made_by_the_origin(counts, save):
    def paths(made, cases, days=30):
        dates = pd.date_range(made, periods=days).repeat(2)
        return pd.DataFrame(
            {"origin": made, "date": dates, "sample": [1, 2] * days, "cases": [cases, cases + 1] * days}
        )

    def read(*forecasts):
        method = ClinicalPathways(case_forecast=save(pd.concat(forecasts)), **PAPER)
        return gather(method, request(method, counts)).inputs.case_paths

    found = read(paths(ORIGIN - 9, 10), paths(ORIGIN - 2, 20), paths(ORIGIN + 1, 30))
    assert found.shape == (SAMPLES, 7 + STEPS)
    assert set(found[:, 4:].round().ravel()) == {20, 21}
    reported = counts["cases_by_age"].sum("age_group") if "cases" not in counts else counts["cases"]
    assert (found[:, :4].round() == reported.sel(location="Amberwick", date=ORIGIN - np.arange(6, 2, -1)).values).all()
    with pytest.raises(Skip, match="ends on 2024-04-09"):
        read(paths(ORIGIN, 10, days=5))
    with pytest.raises(InputError, match="row 2: cases is -5"):
        read(paths(ORIGIN, -5))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("change", "fitted", "told"),
    [
        (lambda rows: rows.rename(columns={"discharge_date": "discharged"}), True, "ward and ICU stays were fitted"),
        (lambda rows: rows.drop(columns=["icu_admission_date", "icu_discharge_date"]), True, "no column icu_admission"),
        (lambda rows: rows.rename(columns={"discharge_date": "left_on"}), False, "were not read: left_on"),
        (lambda rows: rows.drop(columns="discharge_date").assign(discharged="yes"), False, "no column discharge_date"),
    ],
)
def test_it_says_which_stays_come_from_the_line_list(counts, line_list, save, change, fitted, told):
    made = forecast(counts, line_list=save(change(line_list)), fit="rejection", stay_spread=0)
    stays = [made.estimates[f"stay_before_discharge_days:{band}"] for band in ("0-39", "40-69", "70+")]
    assert {stay.basis for stay in stays} == {"data" if fitted else "default"}
    assert [stay.estimate for stay in stays] == pytest.approx(
        [3, 5, 9] if fitted else [2.1, 3.7, 7.4], rel=0.3 if fitted else 1e-9
    )
    assert told in " ".join(made.notes)


@pytest.mark.slow
def test_another_series_can_count_the_cases(quick):
    data = wardcast.load("example")[["cases", "hospital", "icu"]].isel(location=[0])
    settings = {"models": "clinical_pathways", "origins": ["2024-11-04"], "horizon": 7, "samples": 500}
    usual = quick(data, **settings).quantiles()["hospital"].sel(quantile=0.5)
    other = quick(data.rename(cases="positives"), options={"case_series": "positives"}, **settings)
    np.testing.assert_allclose(other.quantiles()["hospital"].sel(quantile=0.5), usual, rtol=0.1)
