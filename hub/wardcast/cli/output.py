"""What commands print. Results go to standard output, and everything else to standard error."""

from __future__ import annotations

import re
import shutil
import sys
import textwrap
from collections.abc import Callable, Iterable, Mapping
from typing import TYPE_CHECKING

import pandas as pd
import typer

from wardcast.io.inert import inert
from wardcast.registry import EVERY
from wardcast.report import tables
from wardcast.report.planning import by_urgency
from wardcast.report.sentences import failure_counts
from wardcast.report.tables import Shown
from wardcast.report.weeks import key_days, with_holidays
from wardcast.report.words import in_whole_numbers

if TYPE_CHECKING:
    from wardcast.api.run import Run

MOST_REMARKS = 12


def _safe(text: str) -> str:
    """A user's text must not steer the terminal."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", text)


def say(text: str) -> None:
    width = shutil.get_terminal_size().columns if sys.stdout.isatty() else 10**6
    print(textwrap.fill(_safe(text), width, subsequent_indent="  "))


def tell(lines: Iterable[str]) -> None:
    for line in lines:
        print(_safe(line), file=sys.stderr)


def warn(lines: Iterable[str]) -> None:
    listed = list(lines)
    hidden = [line for line in listed[MOST_REMARKS:] if not line.startswith("Not scored")]
    for line in (line for line in listed if line not in hidden):
        print(f"Warning: {_safe(line)}", file=sys.stderr)
    if hidden:
        print(f"Warning: {len(hidden)} more are in the report.", file=sys.stderr)


def show(table: Shown) -> None:
    """In a terminal a last column of text is wrapped to fit. No figure is ever cut."""
    rows = [list(map(_safe, row)) for row in (table.headers, *table.rows)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    indent = sum(widths[:-1]) + 2 * len(widths[:-1])
    room = shutil.get_terminal_size().columns - indent if sys.stdout.isatty() and not table.numeric[-1] else 0
    for index, row in enumerate(rows):
        cells = [c.rjust(w) if right else c.ljust(w) for c, w, right in zip(row, widths, table.numeric, strict=True)]
        if room >= 25:
            cells[-1] = f"\n{' ' * indent}".join(textwrap.wrap(row[-1], room))
        typer.secho("  ".join(cells).rstrip(), bold=index == 0 or None)


def emit(table: pd.DataFrame, style: str, human: Callable[[pd.DataFrame], None] | None = None) -> None:
    if style == "table":
        (human or (lambda rows: show(tables.shown(rows))))(table)
        return
    dates = {name: table[name].dt.strftime("%Y-%m-%d") for name in table.select_dtypes("datetime")}
    if style == "json":
        print(table.assign(**dates).to_json(orient="records", double_precision=15, indent=1))
    else:
        spelled = table.assign(**dates).map(lambda cell: inert(cell) if isinstance(cell, str) else cell)
        spelled.to_csv(sys.stdout, index=False, lineterminator="\n")


def show_leaderboard(board: pd.DataFrame, shorten: Callable[[pd.DataFrame], Shown] = tables.short_leaderboard) -> None:
    for target, rows in board.groupby("target", sort=False):
        typer.secho(f"\n{_safe(str(target))}", bold=True)
        show(shorten(rows))
    print()


def show_peak_leaderboard(board: pd.DataFrame) -> None:
    show_leaderboard(board, tables.short_peak_leaderboard)
    risk = f"{100 * board['risk'].iloc[0]:g}%"
    say(
        f"Each row scores the highest value of n forecast periods. “Exceeded” is how often it passed the capacity "
        f"advised for a {risk} risk, and should be near {risk}. “Spare” is how far it stayed below, on average."
    )


def show_estimates(table: pd.DataFrame) -> None:
    """With enough digits to compare two AICs."""

    def spelled(value: float) -> str:
        return f"{value:.2f}".removesuffix(".00") if abs(value) >= 10 else f"{value:.3g}"

    figures = {name: table[name].map(spelled, na_action="ignore") for name in ("estimate", "lower", "upper")}
    if len(table):
        table = table.drop(columns=["basis"] * bool((table["basis"] == "data").all()))
        show(tables.shown(table.assign(**figures), ("location", "parameter", "target", "basis")))


def show_ranking(run: Run) -> None:
    show_leaderboard(run.leaderboard())
    show_sentences(run)


def show_sentences(run: Run) -> None:
    for sentence in run._sentences():
        say(sentence)


def show_outlook(run: Run, style: str) -> None:
    """Every day for one series, the busiest days and the holidays for a few, and only the peaks for many."""
    days = run.outlook()
    scenario = run._stored.manifest.kind == "what-if"
    if style != "table":
        if scenario:
            gaps = run.effects(by_date=True).drop(columns=["status_quo", "scenario"]).assign(model=run.models[1])
            gaps = gaps.rename(columns={"lower": "difference_lower", "upper": "difference_upper"})
            days = days.merge(gaps, how="left", on=["model", "target", "location", "date"]) if len(gaps) else days
        emit(days, style)
        return
    if len(days):
        series, daily = len(days) / days["horizon"].nunique(), run._stored.archive.final.period == 1
        days = with_holidays(in_whole_numbers(days, run._stored), run._stored)
        weekly = key_days(days) if daily else days
        print()
        if series <= 4:
            show(
                tables.short_outlook(
                    days.assign(holiday=weekly["holiday"]).fillna({"holiday": ""}) if series == 1 else weekly
                )
            )
            print()
        show(tables.short_peaks(by_urgency(in_whole_numbers(run.peaks(), run._stored)), run._stored.manifest.risk))
        print()
        if scenario and len(totals := run.effects()):
            by_date = run.effects(by_date=True)
            for table in [by_date[by_date["date"].isin(weekly["date"])]] * (len(totals) <= 4) + [totals]:
                show(tables.short_effects(table))
                print()
    show_sentences(run)
    for model, note in run._stored.notes(last=True)[["model", "note"]].drop_duplicates().head(5).to_numpy():
        if not note.startswith("Warning: "):
            say(f"{model}: {note}")


def finish(run: Run, all_requested: bool) -> None:
    """Say what failed and where the run is. Exits with 1 if a model that was asked for made no forecast."""
    sys.stdout.flush()
    failures = failure_counts(run._stored)
    for row in failures.groupby("model", sort=False).head(3).to_dict("records"):
        count = "" if row["first"] == "everywhere" else f" {row['count']:,} time(s), first {row['first']}"
        kind = "skipped" if row["kind"] == "skipped" else f"failed ({row['kind']})"
        kind += f" {row['targets']}" * (row["kind"] == "skipped" and row["targets"] != ", ".join(run.targets))
        print(_safe(f"{row['model']} {kind}{count}: {row['reason']}"), file=sys.stderr)
    warn(run.warnings)
    if run._stored.manifest.kind != "score":
        failed = failures["count"][failures["kind"] != "skipped"].sum()
        print(
            f"Tasks: {run.computed:,} computed, {run.reused:,} reused. Failed forecasts: {failed:,}.", file=sys.stderr
        )
    report = run.path / "report.html"
    print(f"Report: {report}" if report.exists() else f"Run: {run.path}", file=sys.stderr)
    mention_earlier(run)
    silent = [model for model in run.models if model not in run._stored.outcomes[1]]
    if silent and (all_requested or silent == run.models):
        print(f"No forecast at all from {', '.join(silent)}.", file=sys.stderr)
        raise typer.Exit(1)


def mention_earlier(run: Run) -> None:
    if (earlier := run._stored.manifest.earlier) is not None:
        folder = f'"{run.path}"' if " " in str(run.path) else run.path
        told = (
            f"The folder also holds {', '.join(earlier.models)}. To rank them all: wardcast leaderboard {folder} --all"
        )
        print(_safe(told), file=sys.stderr)


def descriptions(models: pd.DataFrame) -> pd.DataFrame:
    remedy = (" To install it: " + models["install"]).where(models["install"] != "", "")
    return pd.DataFrame({"model": models["model"], "description": models["description"] + remedy})


def show_groups(groups: Mapping[str, list[str]]) -> None:
    print()
    for name, members in groups.items():
        every = "every model that is installed, suits the data and is not slow"
        say(f"Group {name}: {', '.join(every if member == EVERY else member for member in members)}.")


def suitability(models: pd.DataFrame) -> pd.DataFrame:
    """Two columns: the model, and what it can forecast or why it cannot."""

    def told(row: pd.Series) -> str:
        if not row["targets"]:
            return f"no: {row['why_not'] or row['description']}"
        return "yes" if row["targets"] == "any" else f"yes, for {row['targets']}"

    return pd.DataFrame({"model": models["model"], "can run": models.apply(told, axis=1)})
