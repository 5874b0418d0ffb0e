"""`wardcast forecast` for one hospital with five years of beds and ICU beds, beside the first release."""

import tempfile
from collections.abc import Iterator
from statistics import median

import wardcast
from benchmarks.speed.release import FIRST, WARDCAST, release
from benchmarks.speed.timing import Row, timed_process

REPEATS = 5
CASES = {
    "in an ordinary year": ("2025-09-12", 0.5),
    "as a COVID-19 wave leaves its ICU (18 months of data)": ("2021-09-12", float("inf")),
}
"""The last date of the data, and the limit as a share of the release's time."""


def rows() -> Iterator[Row]:
    data = wardcast.load("castile")[["hospital", "icu"]].isel(location=0, drop=True)
    with tempfile.TemporaryDirectory() as folder, release() as earlier:
        for number, (case, (end, share)) in enumerate(CASES.items()):
            data.sel(date=slice(end)).to_dataframe()[["hospital", "icu"]].to_csv(table := f"{folder}/beds.csv")
            ours, theirs = [], []
            for repeat in range(REPEATS + 1):
                command = [*WARDCAST, "forecast", table, "--out"]
                ours.append(timed_process([*command, f"{folder}/new-{number}-{repeat}", "--holidays=ES-CL"]).seconds)
                theirs.append(timed_process([*command, f"{folder}/old-{number}-{repeat}"], earlier).seconds)
            # The first turn fills numba's cache.
            now, then = median(ours[1:]), median(theirs[1:])
            beside = f"{FIRST}: {then:.2f} s, so {now / then:.2f} of it"
            yield Row(f"`wardcast forecast` for one hospital {case}, median of {REPEATS}", now, share * then, beside)
