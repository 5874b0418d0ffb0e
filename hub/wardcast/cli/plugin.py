from pathlib import Path
from typing import Annotated

import typer

from wardcast.cli import options as o

app = typer.Typer(help="Start a plugin, or check one.", no_args_is_help=True, rich_markup_mode=None)


@app.command()
def new(
    name: Annotated[str, typer.Argument(metavar="NAME", help="The model's name, such as my_method.")],
    out: Annotated[Path | None, typer.Option(metavar="FOLDER", help="A new folder. Default: NAME.")] = None,
) -> None:
    """Write a small package with a working model and its tests."""
    from wardcast.testing.scaffold import scaffold

    folder = scaffold(name, out or Path(name))
    print(f"Wrote {folder}. Next:\n")
    print(f"    pip install -e {folder if folder.is_absolute() else f'./{folder}'}")
    print(f"    wardcast plugin check {name}\n    wardcast backtest --models baseline,{name}")


@app.command()
def check(
    name: Annotated[str | None, typer.Argument(metavar="[NAME]", help="A model, a plugin or its folder.")] = None,
    registry: o.Registry = None,
) -> None:
    """Run the contract suite. Without NAME, on every model."""
    from wardcast.cli import output
    from wardcast.plugins import installed
    from wardcast.testing.contract import contract
    from wardcast.testing.scaffold import models_of

    output.warn(installed().problems)
    failed = name is None and bool(installed().problems)
    for model in models_of(name, registry):
        results = contract(model, registry=registry)
        problems = {check: problem for check, problem in results.items() if problem}
        output.say(f"{model}: passed {len(results) - len(problems)} of {len(results)} checks")
        for check, problem in problems.items():
            output.say(f"  {check}: {problem}")
        failed |= bool(problems)
    raise typer.Exit(int(failed))
