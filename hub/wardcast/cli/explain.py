import sys

import typer

import wardcast
from wardcast.cli import options as o


def explain(
    data: o.Data,
    model: o.Model,
    target: o.Target = None,
    locations: o.Locations = None,
    holidays: o.Holidays = None,
    known: o.Known = None,
    origin: o.Origin = None,
    since: o.Since = None,
    samples: o.Samples = None,
    seed: o.Seed = None,
    registry: o.Registry = None,
    workers: o.Workers = None,
    style: o.FormatOption = o.Format.table,
    columns: o.Columns = None,
    date_order: o.DateOrder = None,
    decimal: o.Decimal = None,
    encoding: o.Encoding = None,
    sheet: o.Sheet = None,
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
