from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import wardcast
from wardcast.cli import options as o


def export(
    run: o.RunFolder,
    path: Annotated[
        Path, Argument(metavar="PATH", help="A .csv or .parquet file, a new folder, or a hub to submit to.")
    ],
    samples: Annotated[bool, Option("--samples", help="Write the sample paths too.")] = False,
    model: Annotated[str | None, Option(metavar="NAME", help="Only this model.")] = None,
    model_id: Annotated[str | None, Option(metavar="TEAM-MODEL", help="The name under which to submit.")] = None,
    round_id: Annotated[
        str | None, Option("--round", metavar="ID", help="The round to submit to. Default: that of the forecast.")
    ] = None,
) -> None:
    """Write a run's forecasts in the hubverse format."""
    print(wardcast.open_run(run).export(path, samples=samples, model=model, model_id=model_id, round_id=round_id))
