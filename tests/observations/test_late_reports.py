import numpy as np
import pandas as pd
import pytest

import wardcast

DATES = pd.date_range("2024-01-01", periods=60)


def patients(per_day, delays):
    rng = np.random.default_rng(0)
    admitted = DATES.repeat(rng.poisson(per_day, len(DATES)))
    reported = admitted + pd.to_timedelta(rng.choice(delays, len(admitted)), "D")
    rows = pd.DataFrame({"admission_date": admitted, "report_date": reported})
    rows["hospital"] = rng.choice(["North", "South"], len(rows))
    return rows[rows["report_date"] <= DATES[-1]].reset_index(drop=True)


def check(data, rows):
    assert data["date"].values[-1] == DATES[-1]
    for day in data["as_of"].values[[20, -1]]:
        known = rows[(rows["report_date"] <= day) & (rows["hospital"] == "North")]
        counts = (
            known["admission_date"].value_counts().reindex(pd.date_range(data["date"].values[0], day), fill_value=0)
        )
        held = data["admissions"].sel(as_of=day, location="North")
        np.testing.assert_array_equal(held.dropna("date"), counts)


@pytest.mark.parametrize("per_day", [6, 400])
@pytest.mark.parametrize("delays", [[0, 0, 0, 0, 1, 1, 2, 5], [2, 3, 4, 5, 6, 7]])
def test_a_table_of_additions_is_read_as_versions(per_day, delays):
    rows = patients(per_day, delays)
    table = rows.value_counts().rename("admissions").reset_index().rename(columns={"admission_date": "date"})
    check(wardcast.load(table.rename(columns={"hospital": "location"})), rows)


@pytest.mark.parametrize("columns", [["admission_date", "report_date"], ["report_date", "admission_date"]])
@pytest.mark.parametrize("named", [True, False])
def test_patients_with_a_date_of_report_are_read_as_versions(columns, named):
    rows = patients(8, [1, 1, 2, 3, 9])
    table = rows[[*columns, "hospital"]]
    check(wardcast.load(table.assign(patient_id=[f"P{n:05}" for n in table.index]) if named else table), rows)


def test_the_date_of_an_extract_makes_no_versions():
    rows = patients(8, [0]).assign(report_date=DATES[-1])
    assert "as_of" not in wardcast.load(rows.assign(patient_id=[f"P{n:05}" for n in rows.index])).dims


@pytest.mark.parametrize("first", [lambda rng: 130, lambda rng: round(rng.normal(100, 15))])
def test_corrections_are_not_added_up(first):
    rng = np.random.default_rng(0)
    rows = [(day, day + pd.Timedelta(days=late), 100 if late else first(rng)) for day in DATES for late in (0, 3)]
    data = wardcast.load(pd.DataFrame(rows, columns=["date", "as_of", "admissions"]))
    assert (data["admissions"].isel(as_of=-1) == 100).all()
