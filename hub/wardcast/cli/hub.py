from pathlib import Path
from typing import Annotated, Any

import typer

import wardcast
from wardcast.cli import options as o
from wardcast.contracts.phrases import counted
from wardcast.study.options import Loading

app = typer.Typer(help="Run a hub of teams and its ensemble.", no_args_is_help=True, rich_markup_mode=None)
Hub = Annotated[Path, typer.Argument(metavar="HUB", help="The hub's folder.", show_default=False)]
Data = Annotated[str, typer.Option("--data", metavar="DATA", help="The observations.", show_default=False)]


@app.command(cls=o.Grouped)
@o.takes(Loading)
def new(
    hub: Hub,
    data: Data,
    rounds: Annotated[str, typer.Option(metavar="FROM..TO", help="There is a round each week between these dates.")],
    target: Annotated[str | None, typer.Option(metavar="A,B", help="The series to forecast.")] = None,
    locations: o.Locations = None,
    horizon: Annotated[int | None, typer.Option(metavar="N", help="Periods ahead. Default: four weeks.")] = None,
    **flags: Any,
) -> None:
    """Make a hub that is open for some rounds."""
    source, _ = o.loaded(data, flags, ())
    wardcast.new_hub(hub, data=source, rounds=rounds, target=target, locations=locations, horizon=horizon)
    print(f"Made {hub}. Fill in the contact and the time zone in {hub / 'hub-config' / 'admin.json'}.")


@app.command(cls=o.Grouped)
@o.takes(Loading)
def update(hub: Hub, data: Data, **flags: Any) -> None:
    """Replace the hub's observations by the latest."""
    print(wardcast.update_hub(hub, data=data, **o.typed(flags)))


@app.command()
def close(
    hub: Hub,
    round_id: Annotated[str, typer.Option("--round", metavar="ID", help="The round's id, as a rule its date.")],
    team: Annotated[str, typer.Option(metavar="NAME", help="Writes the models NAME-ensemble and NAME-baseline.")],
    style: o.FormatOption = o.Format.table,
) -> None:
    """Check a round's submissions, and write its ensemble and its baseline."""
    from wardcast.cli import output

    models = wardcast.close_round(hub, round=round_id, team=team)
    if style != "table":
        output.emit(models, style)
        return
    members = models["model"][models["status"] == "member"]
    output.say(f"{team}-ensemble has {counted(len(members), 'member')} in round {round_id}: {', '.join(members)}.")
    for model, status, _, left_out, remarks in models.to_numpy():
        cost = f"loses {counted(left_out, 'forecast')}" if left_out else "is a member"
        if status != "member" or remarks:
            told = f"{model} {cost if status == 'member' else f'is left out, as {status}'}"
            output.say(f"{told}: {remarks}." if remarks else f"{told}.")


@app.command()
def site(
    hub: Hub, folder: Annotated[Path, typer.Argument(metavar="FOLDER", help="A new folder, or the site's.")]
) -> None:
    """Write the hub's forecasts, leaderboard and models as a static site."""
    print(wardcast.hub_site(hub, folder))
