from typing import Annotated, Any

from typer import Option

import wardcast
from wardcast.cli import options as o


@o.reads_data
def backtest(
    data: o.Data = "example",
    target: o.Target = None,
    models: o.Models = None,
    start: o.Start = None,
    end: o.End = None,
    every: Annotated[int | None, Option(metavar="N", help="Periods between origins. Default: a week.")] = None,
    horizon: o.Horizon = None,
    locations: o.Locations = None,
    holidays: o.Holidays = None,
    known: o.Known = None,
    samples: o.Samples = None,
    seed: o.Seed = None,
    oracle: o.Oracle = None,
    since: o.Since = None,
    window: Annotated[int | None, Option(metavar="N", help="Show methods only the last N periods.")] = None,
    registry: o.Registry = None,
    keep: Annotated[str | None, Option(metavar="samples|quantiles", help="Quantiles take far less disk.")] = None,
    workers: o.Workers = None,
    scheduler: o.Scheduler = None,
    time_limit: o.TimeLimit = None,
    out: o.Out = None,
    prune: Annotated[bool | None, Option("--prune", help="Delete stored results that this run does not use.")] = None,
    report: o.Report = None,
    **reading: Any,
) -> None:
    """Rank models by how they would have done in the past."""
    source, options = o.given(locals(), wardcast.backtest)
    from wardcast.cli import output

    run = wardcast.backtest(source, **{"out": o.default_out(data), **options})
    output.show_ranking(run)
    output.finish(run, "models" in options)
