"""What commands print. Results go to standard output, and everything else to standard error."""

from __future__ import annotations

import shutil
import sys
import textwrap
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import TYPE_CHECKING

import pandas as pd
import typer

from wardcast.catalog.registry import EVERY
from wardcast.cli import columns
from wardcast.contracts.phrases import not_shown, one_line, with_written_dates
from wardcast.outlook.beds import outlook, peaks, with_issue
from wardcast.outlook.effects import effects
from wardcast.outlook.news import SinceLastIssue
from wardcast.outlook.spans import shown_by, spans
from wardcast.report.prose import markup, tables
from wardcast.report.prose.hours import week_grid
from wardcast.report.prose.news import news
from wardcast.report.prose.sentences import failure_counts, last_notes
from wardcast.report.prose.tables import Shown
from wardcast.report.prose.urgency import as_cases, in_order_of, leading, side_by_side
from wardcast.report.prose.weeks import key_periods, with_holidays
from wardcast.report.prose.words import beds, in_whole_numbers
from wardcast.tables.inert import inert_csv

if TYPE_CHECKING:
    from wardcast.api.run import Run

MOST_WARNINGS, MOST_NOTES, MOST_REASONS = 12, 5, 3
FEW_SERIES, MOST_PARTS = 4, 40


def say(text: str) -> None:
    width = shutil.get_terminal_size().columns if sys.stdout.isatty() else 10**6
    print(textwrap.fill(one_line(text), width, subsequent_indent="  "))


def tell(lines: Iterable[str]) -> None:
    for line in lines:
        print(one_line(line), file=sys.stderr)


def warn(lines: Iterable[str]) -> None:
    tell(f"Warning: {line}" for line in lines)


def show(table: Shown) -> None:
    """In a terminal, it is laid out to fit."""
    room = shutil.get_terminal_size().columns if sys.stdout.isatty() else None
    rows = [list(map(one_line, row)) for row in table.rows]
    safe = Shown(list(map(one_line, table.headers)), rows, table.numeric)
    for index, (header, *lines) in enumerate(columns.blocks(safe, room)):
        if index:
            print()
        typer.secho(header, bold=True)
        for line in lines:
            typer.echo(line)


def emit(
    table: pd.DataFrame,
    style: str,
    human: Callable[[pd.DataFrame], None] | None = None,
    shorten: Callable[[pd.DataFrame], Shown] = tables.shown,
) -> None:
    """`shorten` makes the table for a manuscript."""
    if style == "table":
        (human or (lambda rows: show(shorten(rows))))(table)
    elif style == "json":
        print(with_written_dates(table).to_json(orient="records", double_precision=15, indent=1))
    elif style == "csv":
        sys.stdout.write(inert_csv(table))
    else:
        sys.stdout.write((markup.latex if style == "latex" else markup.markdown)(shorten(table)))


def show_leaderboard(board: pd.DataFrame, shorten: Callable[[pd.DataFrame], Shown] = tables.short_leaderboard) -> None:
    for target, rows in board.groupby("target", sort=False):
        typer.secho(f"\n{one_line(str(target))}", bold=True)
        show(shorten(rows))
    print()


def show_estimates(table: pd.DataFrame) -> None:
    """With enough digits to compare two AICs."""

    def spelled(value: float) -> str:
        return f"{value:.2f}".removesuffix(".00") if abs(value) >= 10 else f"{value:.3g}"

    figures = {name: table[name].map(spelled, na_action="ignore") for name in ("estimate", "lower", "upper")}
    if len(table):
        table = table.drop(columns=(["basis"] if (table["basis"] == "data").all() else []))
        show(tables.shown(table.assign(**figures), ("location", "parameter", "target", "basis")))


def show_ranking(run: Run) -> None:
    show_leaderboard(run.leaderboard())
    show_sentences(run)


def show_sentences(run: Run) -> None:
    for sentence in run._sentences():
        say(sentence)


def show_outlook(run: Run, style: str) -> None:
    days = outlook(run._stored)
    if style != "table":
        days = _with_differences(run, days) if run._stored.manifest.kind == "what-if" else days
        emit(with_issue(run.sums() if run._stored.manifest.sum_by else run._stored.keyed(days), run._stored), style)
        return
    if len(days):
        print()
        for table in _outlook_tables(run, days):
            show(table)
            print()
        if len(run._stored.levels) > 1 and _series_count(days) > MOST_PARTS:
            say(f"These are the first {MOST_PARTS} of {_series_count(days):,} series.")
    show_sentences(run)
    since = SinceLastIssue.of(run._stored)
    if since is not None and len(days):
        first = leading(run._stored, peaks(run._stored, run._stored.manifest.risk)).iloc[0]
        say(" ".join(news(since, first["model"], first["target"], first["location"])))
    notes = last_notes(run._stored, ["info"])
    for note in notes[:MOST_NOTES]:
        say(note)
    if len(notes) > MOST_NOTES:
        say(f"{not_shown(len(notes) - MOST_NOTES, 'note')} {_whole_list(run, 'notes()')}")
    if run._stored.manifest.sum_by:
        say("With --format csv, this command prints the sums. A workbook from wardcast export has every date too.")
    elif len(days) and (_series_count(days) > 1 or run._stored.time.per_day or shown_by(run._stored)):
        say("With --format csv, this command prints every date of every series.")


def _with_differences(run: Run, days: pd.DataFrame) -> pd.DataFrame:
    gaps = effects(run._stored).by_date.drop(columns=["status_quo", "scenario"])
    gaps = gaps.rename(columns={"lower": "difference_lower", "upper": "difference_upper"})
    return days.merge(gaps, how="left", on=["model", "target", "location", "date"]) if len(gaps) else days


def _series_count(days: pd.DataFrame) -> int:
    return len(days) // days["horizon"].nunique()


def _outlook_tables(run: Run, days: pd.DataFrame) -> Iterator[Shown]:
    """Every period for one series, the busiest and the holidays for a few, and only the peaks for many."""
    stored, risk, time = run._stored, run._stored.manifest.risk, run._stored.time
    days = with_holidays(in_whole_numbers(days, stored), stored)
    chief = key_periods(days, time)
    if _series_count(days) == 1 and time.per_day:
        yield tables.shown(week_grid(days).map(beds, na_action="ignore").reset_index(names="expected"), ("expected",))
    is_few, is_long = _series_count(days) <= FEW_SERIES, shown_by(stored) is not None
    if _series_count(days) == 1 and not (time.per_day or is_long):
        reported = stored.known_last.on(days["target"][0], [days["location"][0]], time.cast(days["date"]))[0]
        yield tables.short_outlook(
            days.assign(holiday=chief["holiday"], reported=reported).fillna({"holiday": ""}), time
        )
    elif is_few and not is_long:
        yield tables.short_outlook(as_cases(chief, stored), time)
    if (is_few and (is_long or stored.manifest.capacity)) or stored.manifest.sum_by:
        plan = spans(stored, None, risk)
        plan = plan if is_long else plan.dropna(subset="capacity")
        if len(plan) > _series_count(days) or (is_long and len(plan)):
            yield tables.short_spans(as_cases(plan, stored), stored)
    highest = in_whole_numbers(peaks(stored, risk), stored)
    if stored.manifest.kind != "what-if":
        shown = leading(stored, highest)
        yield tables.short_peaks(shown.head(MOST_PARTS) if len(stored.levels) > 1 else shown, risk, time)
        return
    highest = side_by_side(stored, highest).drop(columns="model")
    yield tables.short_peaks(highest, risk, time)
    totals, by_date = (as_cases(rows, stored) for rows in effects(stored))
    if 0 < len(totals) <= FEW_SERIES and not is_long:
        yield tables.short_effects(by_date[by_date["date"].isin(chief["date"])], time)
    if len(totals):
        yield tables.short_effects(in_order_of(totals, highest), time)


def _whole_list(run: Run, attribute: str) -> str:
    if (run.path / "report.html").exists():
        return "See the report."
    return f"In Python, wardcast.open_run(FOLDER).{attribute} has them all."


def _tell_failures(run: Run, failures: pd.DataFrame) -> None:
    for model, reasons in failures.groupby("model", sort=False):
        for row in reasons.head(MOST_REASONS).to_dict("records"):
            kind = "skipped" if row["kind"] == "skipped" else f"failed ({row['kind']})"
            if row["kind"] == "skipped" and row["targets"] != ", ".join(run.targets):
                kind += f" {row['targets']}"
            if row["first"] != "everywhere":
                kind += (
                    f" once, {row['first']}" if row["count"] == 1 else f" {row['count']:,} times, first {row['first']}"
                )
            tell([f"{model} {kind}: {row['reason']}"])
        if len(reasons) > MOST_REASONS:
            tell([f"{model}: {not_shown(len(reasons) - MOST_REASONS, 'reason')} {_whole_list(run, 'failures()')}"])


def _tell_warnings(run: Run) -> None:
    """Failures have lines of their own. What was not scored is always said."""
    warnings = [line for line in run.warnings if line not in run._stored.manifest.failures]
    hidden = [line for line in warnings[MOST_WARNINGS:] if not line.startswith("Not scored")]
    warn(line for line in warnings if line not in hidden)
    if hidden:
        tell([f"{not_shown(len(hidden), 'warning')} {_whole_list(run, 'warnings')}"])


def finish(run: Run, all_requested: bool) -> None:
    """Say what failed and where the run is. Exits with 1 if a model that was asked for made no forecast."""
    sys.stdout.flush()
    failures = failure_counts(run._stored)
    _tell_failures(run, failures)
    _tell_warnings(run)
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
    earlier = run._stored.manifest.earlier
    if earlier is not None:
        folder = f'"{run.path}"' if " " in str(run.path) else run.path
        told = (
            f"The folder also holds {', '.join(earlier.models)}. To rank them all: wardcast leaderboard {folder} --all"
        )
        print(one_line(told), file=sys.stderr)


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
