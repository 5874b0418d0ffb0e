import os
import shutil
from collections import Counter
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from hypothesis import settings

import wardcast
from wardcast.cli import main

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=40)
settings.load_profile("seeded")
if os.environ.get("WARDCAST_DATA"):
    os.environ["WARDCAST_DATA"] = str(Path(os.environ["WARDCAST_DATA"]).resolve())


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if "browser" in item.fixturenames:
            item.add_marker(pytest.mark.end_to_end)


def pytest_terminal_summary(terminalreporter):
    """How many tests were skipped, and why."""
    reports = terminalreporter.stats.get("skipped", [])
    reasons = Counter(report.longrepr[2].removeprefix("Skipped: ") for report in reports)
    if reasons:
        terminalreporter.section(f"{len(reports)} skipped")
    for reason, count in reasons.most_common():
        terminalreporter.line(f"{count:4}  {reason}")


@pytest.fixture(scope="session")
def real_data():
    folder = os.environ.get("WARDCAST_DATA")
    if not folder:
        pytest.skip("needs the real data sets: set WARDCAST_DATA to their folder")
    return Path(folder).resolve()


@pytest.fixture(scope="session")
def beds():
    """Simulated: three hospitals in two regions, for 80 days. Do not change it."""
    rng, dates = np.random.default_rng(1), pd.date_range("2024-01-01", periods=80)
    wave = 1 + 0.6 * np.sin(np.arange(80) / 12)
    frames = [
        pd.DataFrame({"date": dates, "location": name, "parent": region}).assign(
            hospital=rng.poisson(size * wave) + 20,
            icu=rng.poisson(size * wave / 8),
            admissions=rng.poisson(size * wave / 7),
        )
        for name, region, size in (("A", "North", 100), ("B", "North", 40), ("C", "South", 70))
    ]
    return pd.concat(frames, ignore_index=True)


@pytest.fixture(scope="session")
def quick(beds):
    """`backtest` with small settings, in this process."""

    def run(data=beds, **options):
        small = {"target": "hospital", "models": "baseline", "horizon": 7, "samples": 50, "workers": 0, "report": False}
        when = {} if {"origins", "start", "end"} & options.keys() else {"start": "2024-02-04", "end": "2024-03-03"}
        return wardcast.backtest(data, **small | when | options, progress=False)

    return run


@pytest.fixture
def load(tmp_path):
    """Saves text, bytes or a frame as a file, and loads that."""

    def read(content, name="beds.csv", **options):
        content = content.to_csv(index=False) if isinstance(content, pd.DataFrame) else content
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return wardcast.load(tmp_path / name, **options)

    return read


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Runs a command in a temporary folder, and gives its exit status and output."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        with pytest.raises(SystemExit) as ended:
            main(list(map(str, arguments)))
        out, err = capsys.readouterr()
        return SimpleNamespace(status=ended.value.code or 0, out=out, err=err)

    return run


@pytest.fixture(scope="module")
def browser():
    if (chromium := shutil.which("chromium")) is None:
        pytest.skip("needs chromium on the PATH")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium)
