import shutil
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from wardcast.cli import options as o
from wardcast.contracts.errors import InputError
from wardcast.study.options import Subject
from wardcast.study.spelling import changes

app = typer.Typer(help="Start a plugin, or check one.", no_args_is_help=True, rich_markup_mode=None)


class Language(StrEnum):
    python = "python"
    r = "r"


@app.command()
def new(
    name: Annotated[str, typer.Argument(metavar="NAME", help="The model's name, such as my_method.")],
    out: Annotated[Path | None, typer.Option(metavar="FOLDER", help="A new folder. Default: NAME.")] = None,
    language: Annotated[Language, typer.Option(case_sensitive=False)] = Language.python,
    fitted: Annotated[bool, typer.Option("--fitted", help="With a fit that later origins can reuse.")] = False,
) -> None:
    """Write a working model: a small Python package with its tests, or an R script."""
    from wardcast.testing.scaffold import MODELS_FILE, scaffold

    folder = scaffold(name, out or Path(name), language.value, fitted)
    print(f"Wrote {folder}. Next:\n")
    if language is Language.r:
        print(f"    wardcast plugin check {folder}")
        print(f"    wardcast backtest --registry {folder / MODELS_FILE} --models baseline,{name}")
        if not shutil.which("Rscript"):
            print(f"\nRscript is not on the PATH. Install R, or put the full path of Rscript in {MODELS_FILE}.")
        return
    print(f"    pip install -e {folder if folder.is_absolute() else f'./{folder}'}")
    print(f"    wardcast plugin check {name}\n    wardcast backtest --models baseline,{name}")


@app.command(cls=o.Grouped)
@o.takes(Subject)
def check(
    name: Annotated[str | None, typer.Argument(metavar="[NAME]", help="A model, a plugin or its folder.")] = None,
    data: Annotated[str | None, typer.Option(metavar="DATA", help="Check on your data. Default: simulated.")] = None,
    options: Annotated[
        list[str] | None, typer.Option("--set", metavar="OPTION=VALUE", help="Change an option.")
    ] = None,
    **flags: Any,
) -> None:
    """Run the contract suite. Without NAME, on every model that is installed."""
    from wardcast.catalog.plugins import installed
    from wardcast.cli import output
    from wardcast.study import checks
    from wardcast.study.study_file import study_of
    from wardcast.testing.contract import contract
    from wardcast.testing.scaffold import models_file, models_of

    output.warn(installed().problems)
    failed = name is None and bool(installed().problems)
    given = o.typed(flags)
    if data is None and given.keys() - {"registry"}:
        raise InputError(
            f"--{min(given.keys() - {'registry'}).replace('_', '-')} applies to your own data. Add --data."
        )
    own = None if data is None else study_of(Subject, data, given)
    files = given.get("registry") if own is None else own.registry
    registry = [*([files] if isinstance(files, str | Path) else files or ()), *filter(None, [models_file(name)])]
    for model in models_of(name, registry):
        if name is None and (command := checks.registry(registry).install_command(model)):
            output.say(f"{model}: not checked. To install it: {command}")
            continue
        results = contract(model, changes(options or []), registry, own and own.changed(registry=registry))
        problems = {check: problem for check, problem in results.items() if problem}
        output.say(f"{model}: passed {len(results) - len(problems)} of {len(results)} checks")
        for check, problem in problems.items():
            output.say(f"  {check}: {problem}")
        failed |= bool(problems)
    raise typer.Exit(int(failed))
