"""Tables as people read them, for the terminal and the page alike."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import Any

import pandas as pd

from wardcast.contracts.snapshot import BEDS
from wardcast.contracts.time_axis import TimeAxis
from wardcast.outlook.spans import shown_by
from wardcast.ranking.leaderboard import BEST, COLUMNS
from wardcast.ranking.spread import in_places
from wardcast.report.prose.words import beds, chance, day, number, percent, signed, weekday
from wardcast.scores.rows import PARTS
from wardcast.storage.reader import StoredRun


@dataclass(frozen=True)
class Shown:
    headers: list[str]
    rows: list[list[str]]
    numeric: list[bool]


def _cell(value: Any) -> str:
    if pd.isna(value):
        return ""
    if isinstance(value, pd.Timestamp):
        return f"{value:%Y-%m-%d %H:%M}".removesuffix(" 00:00")
    return number(value) if isinstance(value, float | int) else str(value)


def shown(table: pd.DataFrame, text: tuple[str, ...] | None = None) -> Shown:
    """`text` names the columns to align left; by default, all that hold no numbers."""
    numeric = [pd.api.types.is_numeric_dtype(table[name]) if text is None else name not in text for name in table]
    return Shown(
        list(map(str, table.columns)), [list(map(_cell, row)) for row in table.to_numpy(dtype=object)], numeric
    )


def _formatted(column: pd.Series, pattern: str) -> list[str | None]:
    return [None if pd.isna(value) else pattern.format(value) for value in column]


def _spans(lower: pd.Series, upper: pd.Series, spell: Any) -> list[str | None]:
    return [None if pd.isna(a) else f"{spell(a)}–{spell(b)}" for a, b in zip(lower, upper, strict=True)]


def _groups(board: pd.DataFrame) -> list[str]:
    names = [name for name in board.columns[: board.columns.get_loc("n")] if name != "target"]
    return ["target"] * (board["target"].nunique() > 1) + sorted(names, key=lambda name: name != "level")


def _figures(board: pd.DataFrame) -> pd.Index:
    return board.columns[board.columns.get_loc("n") :]


def short_leaderboard(board: pd.DataFrame) -> Shown:
    keys = _groups(board)
    added = [name for name in _figures(board) if name not in (*COLUMNS, *PARTS, BEST)]
    field = board["relative_wis"].isna().all()
    is_baseline = (board["relative_wis_lower"] == 1) & (board["relative_wis_upper"] == 1)
    table = board[keys].assign(
        **{
            "WIS / field" if field else "rel. WIS": _formatted(
                board["relative_skill" if field else "relative_wis"], "{:.3f}"
            ),
            "95% CI": _spans(
                board["relative_wis_lower"].mask(is_baseline), board["relative_wis_upper"], "{:.2f}".format
            ),
            "best?": board[BEST].map({1: "maybe", 0: "no"}),
            "WIS": board["wis"],
            "CRPS": board["crps"].where((board["crps"] != board["wis"]).any() & board["crps"].notna()),
            "MAE": board["mae"],
            "bias": _formatted(board["bias"], "{:+.2f}"),
            "in 50%": _formatted(board["coverage_50"], "{:.0%}"),
            "in 90%": _formatted(board["coverage_90"], "{:.0%}"),
        },
        **{name: board[name] for name in added},
        n=board["n"],
        made=_formatted(board["covered"], "{:.0%}"),
    )
    return shown(table.dropna(axis=1, how="all"), tuple(keys))


def short_peak_leaderboard(board: pd.DataFrame) -> Shown:
    keys = _groups(board)
    table = board[keys].assign(
        **{
            "rel. CRPS": _formatted(board["crps_ratio"], "{:.3f}"),
            "CRPS": board["crps"],
            "MAE": board["mae"],
            "in 90%": _formatted(board["coverage_90"], "{:.0%}"),
            "exceeded": _formatted(board["exceeded"], "{:.1%}"),
        },
        spare=board["spare"],
        n=board["n"],
    )
    return shown(table.dropna(axis=1, how="all"), tuple(keys))


def short_path_leaderboard(board: pd.DataFrame) -> Shown:
    keys = _groups(board)
    table = board[keys].assign(
        **{
            "rel. energy": _formatted(board["energy_ratio"], "{:.3f}"),
            "energy": board["energy"],
            "rel. variogram": _formatted(board["variogram_ratio"], "{:.3f}"),
            "variogram": board["variogram"],
        },
        n=board["n"],
    )
    return shown(table.dropna(axis=1, how="all"), tuple(keys))


def short_ranks(board: pd.DataFrame) -> Shown:
    keys, places = _groups(board), in_places(board).drop(columns="model")
    figures = {
        "mean rank": _formatted(board["mean_rank"], "{:.2f}"),
        "standing": _formatted(board["standing"], "{:.2f}"),
    }
    shares = {f"rank {name}": _formatted(column, "{:.0%}") for name, column in places.items()}
    return shown(board[keys].assign(**figures, **shares, n=board["n"]), tuple(keys))


def short_tuning(settings: pd.DataFrame) -> Shown:
    keys = ["model", "target", "setting"]
    figures = {
        "origins chosen": _formatted(settings["chosen"], "{:.0f}"),
        "WIS if kept": settings["wis"],
        "over tuned": _formatted(settings["wis_ratio"], "{:.3f}"),
    }
    return shown(settings[keys].assign(**figures), tuple(keys))


def _days(time: TimeAxis, dates: pd.Series) -> list[str | None]:
    return [None if pd.isna(date) else day(time, date, False) for date in dates]


def _keys(table: pd.DataFrame) -> list[str]:
    """The columns that tell the rows apart."""
    return [name for name in ("model", "location", "target", "case") if name in table and table[name].nunique() > 1]


def short_effects(effects: pd.DataFrame, time: TimeAxis) -> Shown:
    keys = _keys(effects)
    total = "" if "date" in effects else " total"
    bounds = zip(effects["lower"], effects["upper"], strict=True)
    table = effects[keys].assign(
        **{
            "date": effects["date"].map(partial(day, time)) if "date" in effects else None,
            f"status quo{total}": effects["status_quo"].map(beds),
            f"scenario{total}": effects["scenario"].map(beds),
            "difference": effects["difference"].map(signed),
            "90% interval": [None if pd.isna(low) else f"{signed(low)} to {signed(high)}" for low, high in bounds],
        }
    )
    return shown(table.dropna(axis=1, how="all"), tuple(keys))


def short_peaks(peaks: pd.DataFrame, risk: float, time: TimeAxis) -> Shown:
    keys = _keys(peaks)
    likely = peaks["first_day"].where(peaks["chance"] >= 0.01)
    table = peaks[keys].assign(
        **{
            "latest": peaks["latest"].map(beds, na_action="ignore"),
            "peak": peaks["peak"].map(beds),
            "90% interval": _spans(peaks["peak_lower"], peaks["peak_upper"], beds),
            "peak around": [day(time, date, False) for date in peaks["peak_date"]],
            f"needed for {percent(risk)} risk": peaks["beds_needed"],
            "capacity": peaks["capacity"],
            "chance to exceed": peaks["chance"].map(chance, na_action="ignore"),
            f"{time.units} over": _formatted(peaks["days_over"], "{:.1f}"),
            "first over": _days(time, likely),
            "upper limit passes": _days(time, peaks["upper_passes"].where(peaks["chance"].isna())),
            "median passes": _days(time, peaks["median_passes"].where(peaks["chance"].isna())),
            "true peak": peaks["observed_peak"].map(beds, na_action="ignore"),
        }
    )
    return shown(table.dropna(axis=1, how="all"), tuple(keys))


def short_spans(spans: pd.DataFrame, run: StoredRun) -> Shown:
    """The sums are shown where they were asked for, or where the forecast is long."""
    keys, total = _keys(spans), "bed-days" if spans["target"].isin(BEDS).all() else "sum"
    ends = zip(spans["start"], spans["end"], strict=True)
    sums = {total: spans["sum"].map(beds), "90% interval": _spans(spans["sum_lower"], spans["sum_upper"], beds)}
    is_beds = spans["target"].isin(BEDS)
    table = spans[keys].assign(
        dates=[_from_to(start, end) for start, end in ends],
        **(sums if shown_by(run) else {}),
        **{
            "peak": spans["peak"].map(beds),
            f"needed for {percent(run.manifest.risk)} risk": spans["beds_needed"].where(is_beds),
            "capacity": spans["capacity"],
            "chance to exceed": spans["chance"].map(chance, na_action="ignore"),
            f"{run.time.units} over": _formatted(spans["days_over"], "{:.1f}"),
            "beds to open": spans["beds_to_open"].where(is_beds),
        },
    )
    return shown(table.dropna(axis=1, how="all"), (*keys, "dates"))


def _from_to(start: pd.Timestamp, end: pd.Timestamp) -> str:
    first = str(start.day) if start.month == end.month else f"{start.day} {start:%b}"
    return f"{first}–{end.day} {end:%b}"


def short_outlook(outlook: pd.DataFrame, time: TimeAxis) -> Shown:
    keys = _keys(outlook)
    table = outlook[keys].assign(
        **{
            "date": outlook["date"].map(partial(weekday, time)),
            "expected": outlook["median"].map(beds, na_action="ignore"),
            "50% interval": _spans(outlook["lower_50"], outlook["upper_50"], beds),
            "90% interval": _spans(outlook["lower_90"], outlook["upper_90"], beds),
            "over capacity by then": outlook["chance_so_far"].map(chance, na_action="ignore"),
            "reported so far": outlook["reported"].map(beds, na_action="ignore") if "reported" in outlook else None,
            "happened": outlook["observed"].map(beds, na_action="ignore"),
            "share below": outlook["below"].map(chance, na_action="ignore"),
            "note": outlook["holiday"] if "holiday" in outlook and outlook["holiday"].any() else None,
        }
    )
    return shown(table.dropna(axis=1, how="all"), (*keys, "date", "note"))
