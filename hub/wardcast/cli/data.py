import typer

import wardcast
from wardcast.cli import options as o

app = typer.Typer(help="List the data sets, or check your own data.", no_args_is_help=True, rich_markup_mode=None)


@app.command("list")
def list_datasets(style: o.FormatOption = o.Format.table) -> None:
    """List the data sets that can be named as DATA."""
    from wardcast.cli import output

    table = wardcast.datasets()
    about = table["title"] + ". " + table["publisher"] + ". Licence: " + table["licence"] + "."
    output.emit(table[["name"]].assign(about=about) if style == "table" else table, style)


@app.command()
def check(
    data: o.Data,
    registry: o.Registry = None,
    columns: o.Columns = None,
    date_order: o.DateOrder = None,
    decimal: o.Decimal = None,
    encoding: o.Encoding = None,
    sheet: o.Sheet = None,
) -> None:
    """Say what was understood of the data, and which models can run."""
    source, options = o.given(locals(), wardcast.models)
    from wardcast.cli import output

    loaded = wardcast.load(source)
    places, dates = loaded["location"].values.tolist(), loaded["date"].values.astype("datetime64[D]")
    output.say(f"Dates: {len(dates):,}, {loaded.attrs['frequency']}, from {dates[0]} to {dates[-1]}")
    output.say(f"Locations: {len(places):,} ({', '.join(places[:8])}{', …' * (len(places) > 8)})")
    for name, label in (("parent", "Regions"), ("age_group", "Age groups"), ("as_of", "Versions")):
        if name in loaded.coords:
            output.say(f"{label}: {len(set(loaded[name].values.tolist()) - {''}):,}")
    if "holidays" in loaded.coords:
        output.say(f"Holidays: {', '.join(sorted(set(loaded['holidays'].values.tolist()) - {''}))}")
    if "roles" in loaded.attrs:
        output.say(f"Columns: {loaded.attrs['roles']}")
    print()
    output.emit(wardcast.check_data(loaded), "table")
    print()
    output.emit(output.suitability(wardcast.models(loaded, **options)), "table")
    for warning in loaded.attrs["warnings"].splitlines():
        output.say(f"Warning: {warning}")
