"""A forecast that a later command replaces stays whole."""

import json

import pytest
import xarray as xr

import wardcast

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("links", [True, False])
def test_a_replaced_forecast_is_kept_once_and_outlasts_pruning(beds, quick, tmp_path, monkeypatch, links):
    def forecast(data):
        return wardcast.forecast(data, models="baseline", samples=20, workers=0, progress=False, out=tmp_path)

    def no_links(*paths):
        raise OSError("this disk has no hard links")

    if not links:
        monkeypatch.setattr("os.link", no_links)
    last_week = beds[beds["date"] < "2024-03-14"]
    issued = forecast(last_week).forecasts().compute()
    manifest = (tmp_path / "run.json").read_bytes()
    assert json.loads(manifest)["issued"]
    forecast(last_week)
    assert len(list((tmp_path / "kept").iterdir())) == 1

    forecast(beds)
    quick(out=tmp_path, prune=True)
    first, second = sorted((tmp_path / "kept").iterdir())
    assert (first.name[:19], second.name[:19]) == ("forecast-2024-03-13", "forecast-2024-03-20")
    assert (first / "run.json").read_bytes() == manifest and (first / "report.html").exists()
    kept = wardcast.open_run(first)
    xr.testing.assert_identical(kept.forecasts().compute(), issued)
    assert kept.observations.sizes["date"] == 73
