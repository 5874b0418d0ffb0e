from typing import Any

import typer

import wardcast
from wardcast.cli import options as o
from wardcast.study.options import Forecast


@o.takes(Forecast)
def forecast(data: o.Data, style: o.FormatOption = o.Format.table, **flags: Any) -> None:
    """Forecast the next weeks, and the risk of running out of beds."""
    from wardcast.cli import output

    source, options = o.given(data, flags, Forecast)
    options.setdefault("out", o.default_out(data, "forecast"))
    run = wardcast.forecast(source, **options)
    output.show_outlook(run, style)
    output.finish(run, True)
    output.tell(f"Alert: {alert}" for alert in run.alerts())
    if run.alerts():
        raise typer.Exit(3)
