from typing import Annotated, Any

from typer import Option

import wardcast
from wardcast.cli import options as o


@o.reads_data
def forecast(
    data: o.Data,
    target: o.Target = None,
    models: o.Models = None,
    origin: o.Origin = None,
    horizon: o.Horizon = None,
    capacity: o.Capacity = None,
    risk: o.Risk = None,
    recent: Annotated[int | None, Option(metavar="N", help="Past weeks on which to try the model. Default: 4.")] = None,
    locations: o.Locations = None,
    holidays: o.Holidays = None,
    known: o.Known = None,
    samples: o.Samples = None,
    seed: o.Seed = None,
    registry: o.Registry = None,
    workers: o.Workers = None,
    scheduler: o.Scheduler = None,
    time_limit: o.TimeLimit = None,
    out: o.Out = None,
    report: o.Report = None,
    style: o.FormatOption = o.Format.table,
    **reading: Any,
) -> None:
    """Forecast the next weeks, and the risk of running out of beds."""
    source, options = o.given(locals(), wardcast.forecast, "style")
    from wardcast.cli import output

    run = wardcast.forecast(source, **{"out": o.default_out(data, "forecast"), **options})
    output.show_outlook(run, style)
    output.finish(run, True)
