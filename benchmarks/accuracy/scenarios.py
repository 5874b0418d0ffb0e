"""The flow model against known truths, and on real stays: python -m benchmarks.accuracy.scenarios"""

import numpy as np
import pandas as pd

import wardcast
from benchmarks.accuracy.epidemics import data_folder
from benchmarks.accuracy.hospital import Change, Hospital, errors
from benchmarks.tables import Table

HOSPITALS = [Hospital(60, 6, 1.0, 0), Hospital(15, 9, 0.7, 1), Hospital(150, 4, 1.5, 2)]
CHANGES = {
    "20% more admissions": Change(admissions=1.2),
    "30% fewer, from the third week": Change(admissions=0.7, first=15),
    "Stays 10% shorter": Change(stay=0.9),
    "Stays 25% longer": Change(stay=1.25),
    "No elective admissions for two weeks": Change(admissions=0, kind="elective", first=8, last=21),
}
GIVEN = {"rows": "Rows of stays", "counts": "Admissions and beds", "beds": "Beds and the mean stay"}
LIMA_ORIGINS, LIMA_DAYS = pd.date_range("2023-03-05", "2024-12-01", freq="91D"), 28


def simulated() -> None:
    table = Table("accuracy.md", "Scenario", *GIVEN.values())
    for label, change in CHANGES.items():
        cells, truths = [], {each: each.truth(change) for each in HOSPITALS}
        for given in GIVEN if change.kind is None else ["rows"]:
            found = pd.DataFrame(
                errors(each.what_if(given, change, workers=0), truths[each], change) for each in HOSPITALS
            )
            worst = [max(found[name], key=abs) for name in ("on the way", "settled")]
            cells.append(f"{worst[0]:+.0%}, {worst[1]:+.0%}, {found['outcomes held'].mean():.0%}")
        table.add(label, *cells, *[""] * (len(GIVEN) - len(cells)))


def lima() -> None:
    """If no one were admitted, the beds lost would be those of the patients who in fact came after the origin."""
    rows = pd.read_csv(data_folder() / "lima-stays" / "stays.csv", parse_dates=[0, 1])
    came, left = (rows[name].to_numpy()[:, np.newaxis] for name in rows)
    counts = wardcast.load(rows)[["hospital", "admissions"]].sel(date=slice("2022-01-01", None))
    table = Table("accuracy.md", "Lima, without admissions", "Week 1", "Week 2", "Week 3", "Week 4")
    for given, data in (("rows", rows), ("counts", counts), ("beds", counts[["hospital"]])):
        said, true = np.zeros((2, LIMA_DAYS))
        for origin in LIMA_ORIGINS:
            run = wardcast.what_if(
                data,
                target="hospital",
                scale={"admissions": 0},
                origin=origin,
                mean_stay=(left - came)[left <= origin].mean() / np.timedelta64(1, "D") if given == "beds" else None,
                horizon=LIMA_DAYS,
                holidays="PE",
                workers=0,
                report=False,
                progress=False,
            )
            effects = run.effects(by_date=True)
            days = effects["date"].to_numpy()
            said += effects["scenario"].to_numpy() / len(LIMA_ORIGINS)
            true += ((came <= origin) & (left > days)).sum(axis=0) / len(LIMA_ORIGINS)
        table.add(GIVEN[given], *(f"{beds:.1f}" for beds in said.reshape(-1, 7).mean(axis=1)))
    table.add("In fact", *(f"{beds:.1f}" for beds in true.reshape(-1, 7).mean(axis=1)))


if __name__ == "__main__":
    simulated()
    lima()
