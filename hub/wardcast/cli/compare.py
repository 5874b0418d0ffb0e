import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import wardcast
from wardcast.cli import options as o


def compare(
    run: o.RunFolder,
    model: Annotated[str, Argument(metavar="A", help="A model of the run.", show_default=False)],
    against: Annotated[str, Argument(metavar="B", help="The model to set it against.", show_default=False)],
    scale: o.ScaleOption = o.Scale.natural,
    style: o.FormatOption = o.Format.table,
    out: Annotated[Path | None, Option(metavar="FILE", help="The HTML page. Default: in the run's folder.")] = None,
    report: Annotated[bool, Option(help="Write the page.")] = True,
) -> None:
    """Say whether model A is better than model B, and where."""
    from wardcast.cli import output

    found = wardcast.open_run(run).compare(model, against, scale=scale.value)
    if style == "table":
        for line in found.summary().splitlines():
            output.say(line)
    else:
        output.emit(found.ratios, style)
    output.warn(found.warnings)
    if report:
        print(f"Report: {found.report(out)}", file=sys.stderr)
