import sys
from pathlib import Path
from typing import Annotated, Any

import typer

import wardcast
from wardcast.cli import options as o


@o.takes(o.RUNNING, o.READING)
def explain(
    data: o.Data,
    model: o.Model,
    origin: o.Origin = None,
    since: o.Since = None,
    horizon: o.Horizon = None,
    table: Annotated[str | None, typer.Option(metavar="NAME", help="Show this table, such as fit, instead.")] = None,
    out: Annotated[Path | None, typer.Option(metavar="RUN", help="Keep the run, with a report of the fit.")] = None,
    style: o.FormatOption = o.Format.table,
    **shared: Any,
) -> None:
    """Show what a model estimates, such as lengths of stay."""
    source, options = o.given(locals(), wardcast.explain, "style")
    from wardcast.cli import output

    found = wardcast.explain(source, **options)
    output.emit(found, style, None if table else output.show_estimates)
    for note in found.attrs["notes"]:
        print(note, file=sys.stderr)
    if found.attrs["tables"] and not table:
        print(f"--table shows more: {', '.join(found.attrs['tables'])}.", file=sys.stderr)
    if "out" in options:
        print(f"Report: {Path(options['out']) / 'report.html'}", file=sys.stderr)
    if found.empty and found.attrs["failures"]:
        raise typer.Exit(1)
    if found.empty:
        print(f"{model} reports no estimates.", file=sys.stderr)
