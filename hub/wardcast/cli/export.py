from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import wardcast
from wardcast.cli import options as o


def export(
    run: o.RunFolder,
    path: Annotated[
        Path, Argument(metavar="PATH", help="A .xlsx, .csv or .parquet file, a new folder, or a hub to submit to.")
    ],
    samples: Annotated[bool, Option("--samples", help="Write the sample paths too.")] = False,
    model: Annotated[str | None, Option(metavar="NAME", help="Only this model.")] = None,
    model_id: Annotated[str | None, Option(metavar="TEAM-MODEL", help="The name under which to submit.")] = None,
    round_id: Annotated[
        str | None, Option("--round", metavar="ID", help="The round to submit to. Default: that of the forecast.")
    ] = None,
    all_rounds: Annotated[bool, Option("--all-rounds", help="Write a submission for each origin.")] = False,
    issued: o.Issued = False,
) -> None:
    """Write a run's forecasts as a workbook, or in the hubverse format."""
    submission = {"model_id": model_id, "round_id": round_id, "all_rounds": all_rounds}
    print(wardcast.open_run(run).export(path, samples=samples, model=model, issued=issued, **submission))  # type: ignore[arg-type]
