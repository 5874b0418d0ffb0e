from functools import partial
from typing import Annotated

from typer import Option

import wardcast
from wardcast.cli import options as o

GROUPINGS = "horizon, location, origin, month, season, year, phase, level or a split."
PEAKS = (
    "Each row scores the highest value of n forecast periods. “Exceeded” is how often it passed the capacity advised "
    "for a {0} risk, and should be near {0}. “Spare” is how far it stayed below, on average."
)
RANKS = (
    "Each forecast ranks the models by WIS. The standing is 1 for a model that is always first, and 0 if always last."
)
PHASES = "Phases are judged from what later happened, which favours bold forecasts. Choose a model by the whole run."


def leaderboard(
    run: o.RunFolder,
    by: Annotated[str | None, Option(metavar="A,B", help=GROUPINGS)] = None,
    start: Annotated[str | None, Option(metavar="DATE", help="The first origin to score.")] = None,
    end: Annotated[str | None, Option(metavar="DATE", help="The last origin to score.")] = None,
    scale: o.ScaleOption = o.Scale.natural,
    baseline: Annotated[str | None, Option(metavar="MODEL", help="The model that counts as 1.")] = None,
    ranks: Annotated[bool, Option("--ranks", help="Show how often each model had each rank.")] = False,
    paths: Annotated[bool, Option("--paths", help="Give whole paths the energy and variogram scores.")] = False,
    peaks: Annotated[bool, Option("--peaks", help="Score the highest value of each forecast period.")] = False,
    risk: o.Risk = None,
    style: o.FormatOption = o.Format.table,
    all_models: o.AllModels = False,
    issued: o.Issued = False,
) -> None:
    """Rank the models of a run."""
    from wardcast.cli import output
    from wardcast.report.prose import tables
    from wardcast.report.prose.verdicts import level_remarks
    from wardcast.report.prose.words import percent

    opened = wardcast.open_run(run, all_models=all_models)
    opened = opened._issued if issued else opened
    board = opened.leaderboard(
        by, scale=scale.value, baseline=baseline, peaks=peaks, risk=risk, start=start, end=end, ranks=ranks, paths=paths
    )
    if issued and board.empty:
        output.tell(["No issued forecast has an outcome in the data yet."])
        return
    if peaks:
        shorten, legend = tables.short_peak_leaderboard, PEAKS.format(percent(board["risk"].iloc[0]))
    elif paths:
        shorten, legend = tables.short_path_leaderboard, ""
    elif ranks:
        shorten, legend = tables.short_ranks, RANKS if len(board) else "No two models share a scored forecast."
    else:
        shorten, legend = tables.short_leaderboard, ""
        output.tell(level_remarks(opened._tally(opened._with_level(by), scale.value, start, end)))
    output.emit(board, style, partial(output.show_leaderboard, shorten=shorten), shorten)
    if legend and style == "table":
        output.say(legend)
    if "phase" in board:
        output.tell([PHASES])
    unscored = board.attrs.get("without_paths")
    if unscored:
        output.warn([f"Not scored, having no paths for a reported period: {', '.join(unscored)}."])
    output.warn(opened._stored.manifest.caveats())
    output.mention_earlier(opened)
    if not opened._stored.manifest.complete:
        output.warn(opened.warnings[-1:])
