from typing import Annotated, Any

from typer import Option

import wardcast
from wardcast.cli import options as o
from wardcast.contracts.errors import InputError


@o.takes(o.CAPACITY, o.RUNNING, o.OUTPUT, o.READING)
def what_if(
    data: o.Data,
    model: o.Model,
    scale: Annotated[list[str] | None, Option(metavar="admissions=1.2", help="Multiply a driver's future.")] = None,
    ramp: Annotated[
        list[str] | None, Option(metavar="admissions=0.5:14", help="Reach a factor over N periods.")
    ] = None,
    stay: Annotated[list[str] | None, Option(metavar="icu=-25%", help="Change a stay by days or percent.")] = None,
    start: Annotated[str | None, Option(metavar="DATE", help="Start the scenario before the origin.")] = None,
    origin: o.Origin = None,
    horizon: o.Horizon = None,
    oracle: o.Oracle = None,
    style: o.FormatOption = o.Format.table,
    **shared: Any,
) -> None:
    """Forecast a scenario beside the status quo."""
    source, options = o.given(locals(), wardcast.what_if, "style")
    from wardcast.cli import output

    options["scale"] = {name: o.number(x, "--scale") for name, x in o.pairs(scale, "--scale", "admissions=1.2").items()}
    options["ramp"] = {name: _ramp(text) for name, text in o.pairs(ramp, "--ramp", "admissions=0.5:14").items()}
    options["stay"] = o.pairs(stay, "--stay", "icu=-2")
    run = wardcast.what_if(source, **{"out": o.default_out(data, "what-if"), **options})
    output.show_outlook(run, style)
    output.finish(run, True)


def _ramp(text: str) -> tuple[float, int]:
    factor, _, periods = text.partition(":")
    if not periods.isdecimal():
        raise InputError(f'--ramp has "{text}". Give the factor and the periods to reach it, as in 0.5:14.')
    return o.number(factor, "--ramp"), int(periods)
