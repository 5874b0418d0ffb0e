"""The site of all of FluSight, beside the command that only scores it."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.accuracy.epidemics import data_folder
from benchmarks.speed.release import WARDCAST
from benchmarks.speed.timing import Row, timed_process


def rows() -> Iterator[Row]:
    hub = str(data_folder() / "flusight")
    with tempfile.TemporaryDirectory() as folder:
        scoring = timed_process([*WARDCAST, "score", hub, "--no-report", f"--out={folder}/run"]).seconds
        building = timed_process([*WARDCAST, "hub", "site", hub, f"{folder}/site"]).seconds
        sizes = [page.stat().st_size / 1e6 for page in Path(folder, "site").glob("*.html")]
    beside = f"`wardcast score`, without its report: {scoring:.3g} s, so {building / scoring:.1f} of it"
    yield Row("`wardcast hub site` for FluSight", building, 10 * scoring, beside)
    yield Row("FluSight's site: the largest page", max(sizes), 5, f"{len(sizes)} pages", "MB")
