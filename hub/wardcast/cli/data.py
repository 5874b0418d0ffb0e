import logging
from pathlib import Path
from typing import Annotated, Any

import typer

import wardcast
from wardcast.cli import options as o
from wardcast.study.options import Loading

app = typer.Typer(help="List the data sets, or check your own data.", no_args_is_help=True, rich_markup_mode=None)


@app.command("list")
def list_datasets(style: o.FormatOption = o.Format.table) -> None:
    """List the data sets that can be named as DATA."""
    from wardcast.cli import output

    table = wardcast.datasets()
    about = table["title"] + ". " + table["publisher"] + ". Licence: " + table["licence"] + "."
    output.emit(table[["name"]].assign(about=about) if style == "table" else table, style)


@app.command(cls=o.Grouped)
@o.takes(Loading)
def check(
    data: o.Data,
    registry: o.Registry = None,
    describe: Annotated[
        Path | None, typer.Option(metavar="FILE.toml", help="Write a description to start from, and check that.")
    ] = None,
    **flags: Any,
) -> None:
    """Say what was understood of the data, and which models can run."""
    from wardcast.cli import output
    from wardcast.contracts.keys import keys_of, splits_of
    from wardcast.observations.provenance import columns_in_words

    logging.getLogger("wardcast").setLevel(logging.WARNING)  # The columns are part of the result here.
    if describe is not None:
        data, flags = str(wardcast.describe_data(data, describe, **o.typed(flags))), {}
        output.say(f"Wrote {data}. Edit it, and give it to any command in place of the file.")
    source, options = o.loaded(data, flags | {"registry": registry}, ["registry"])
    loaded = wardcast.load(source)
    keys = keys_of(loaded)
    places, dates = list(dict.fromkeys(key.location for key in keys)), wardcast.TimeAxis.of(loaded).cast(loaded["date"])
    output.say(f"Dates: {len(dates):,}, {loaded.attrs['frequency']}, from {dates[0]} to {dates[-1]}")
    output.say(f"Locations: {len(places):,} ({', '.join(places[:8])}{', …' if len(places) > 8 else ''})")
    if splits_of(loaded):
        output.say(f"Series: {len(keys):,}, split by {', '.join(splits_of(loaded))}")
    for name, label in (("parent", "Regions"), ("age_group", "Age groups"), ("as_of", "Versions")):
        if name in loaded.coords:
            output.say(f"{label}: {len(set(loaded[name].values.tolist()) - {''}):,}")
    if "holidays" in loaded.coords:
        output.say(f"Holidays: {', '.join(sorted(set(loaded['holidays'].values.tolist()) - {''}))}")
    output.say(f"Columns: {columns_in_words(loaded)}")
    print()
    series = wardcast.check_data(loaded)
    output.emit(series, "table")
    if series["suspicious"].any():
        output.say("Suspicious values are used as they stand. If one is a mistake, correct its cell or empty it.")
    print()
    output.emit(output.suitability(wardcast.models(loaded, **options)), "table")
    for warning in loaded.attrs["warnings"].splitlines():
        output.say(f"Warning: {warning}")
