import sys
from typing import Any

import typer

import wardcast
from wardcast.cli import options as o


@o.takes(o.RUNNING, o.READING)
def explain(
    data: o.Data,
    model: o.Model,
    origin: o.Origin = None,
    since: o.Since = None,
    style: o.FormatOption = o.Format.table,
    **shared: Any,
) -> None:
    """Show what a model estimates, such as lengths of stay."""
    source, options = o.given(locals(), wardcast.explain, "style")
    from wardcast.cli import output

    table = wardcast.explain(source, **options)
    output.emit(table, style, output.show_estimates)
    for note in table.attrs["notes"]:
        print(note, file=sys.stderr)
    if table.empty and table.attrs["failures"]:
        raise typer.Exit(1)
    if table.empty:
        print(f"{model} reports no estimates.", file=sys.stderr)
