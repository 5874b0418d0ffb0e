"""The arguments and options that several commands share."""

import inspect
from collections.abc import Callable, Collection, Mapping
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any, TypeVar, get_args

import typer
from typer.core import TyperCommand

from wardcast.cli.groups import GROUPS, group_of
from wardcast.contracts.options import Options, described
from wardcast.study.options import Loading, Study


class Format(StrEnum):
    table = "table"
    csv = "csv"
    json = "json"
    markdown = "markdown"
    latex = "latex"


class Scale(StrEnum):
    natural = "natural"
    log = "log"


class Grouped(TyperCommand):
    """A command whose help lists its common flags first, and the others under the headings of their groups."""

    def format_options(self, ctx: Any, formatter: Any) -> None:
        records = [(p, record) for p in self.get_params(ctx) if (record := p.get_help_record(ctx)) is not None]
        sections: dict[str, list[tuple[str, str]]] = {name: [] for name in ("Arguments", "Options", *GROUPS)}
        for parameter, record in records:
            is_argument = parameter.param_type_name == "argument"
            sections["Arguments" if is_argument else getattr(parameter, "rich_help_panel", None) or "Options"].append(
                record
            )
        for name, rows in sections.items():
            if rows:
                with formatter.section(name):
                    formatter.write_dl(rows)


def _flag(shape: type[Options], name: str) -> Any:
    field, option = shape.declared()[name]
    flag = option.flag or f"--{name.replace('_', '-')}"
    help_text, group = described(field, option), group_of(name)
    return typer.Option(flag, metavar=option.metavar, help=help_text, show_default=False, rich_help_panel=group)


def _parameter(shape: type[Options], name: str) -> inspect.Parameter:
    """Its value is None unless it was typed, so that a study file can give it."""
    field, option = shape.declared()[name]
    kinds = get_args(field.annotation) or [field.annotation]
    plain = next((plain for plain in (str, bool, int, float) if plain in kinds), str)
    kind: Any = list[str] if option.parse else plain
    annotation = Annotated[kind | None, _flag(shape, name)]
    return inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation)


Data = Annotated[str, typer.Argument(metavar="DATA", help="A table, database, hub, TOML file or data set's name.")]
AllModels = Annotated[bool, typer.Option("--all", help="Include the models of earlier backtests into this folder.")]
Issued = Annotated[bool, typer.Option("--issued", help="Every forecast that was issued into this folder.")]
RunFolder = Annotated[Path, typer.Argument(metavar="RUN", help="The folder that --out named.", show_default=False)]
Model = Annotated[str, typer.Option(metavar="NAME", help="The model.")]
FormatOption = Annotated[Format, typer.Option("--format")]
ScaleOption = Annotated[Scale, typer.Option(help="Score counts, or ln(count + 1).")]
Registry = Annotated[list[str] | None, _flag(Study, "registry")]
Locations = Annotated[str | None, _flag(Study, "locations")]
Workers = Annotated[int | None, _flag(Study, "workers")]
Risk = Annotated[float | None, _flag(Study, "risk")]
Command = TypeVar("Command", bound=Callable[..., None])


def takes(*shapes: type[Options]) -> Callable[[Command], Command]:
    """Give a command the flags of these classes after its own. They arrive in its `**flags`."""
    added = []
    for shape in shapes:
        added += [_parameter(shape, name) for name, (_, option) in shape.declared().items() if option.flag is not None]

    def extended(command: Command) -> Command:
        signature = inspect.signature(command)
        own = [parameter for parameter in signature.parameters.values() if parameter.name != "flags"]
        command.__signature__ = signature.replace(parameters=[*own, *added])  # type: ignore[attr-defined]
        return command

    return extended


def typed(flags: Mapping[str, Any]) -> dict[str, Any]:
    """The flags that were given, as Python's arguments."""
    parsers = {name: option.parse for name, (_, option) in Study.declared().items() if option.parse}
    options = {name: value for name, value in flags.items() if value not in (None, [])}
    return {name: parsers[name](value) if name in parsers else value for name, value in options.items()}


def given(data: object, flags: Mapping[str, Any], shape: type[Options]) -> tuple[Any, dict[str, Any]]:
    """The data and the options for a command's Python twin: those that were typed, then those of a study file."""
    from wardcast.study.study_file import keys_of, with_file

    return with_file(data, typed(flags), keys_of(shape))


def loaded(data: object, flags: Mapping[str, Any], keys: Collection[str]) -> tuple[Any, dict[str, Any]]:
    """As `given`, for a twin that takes only these keys, and data that have been read if any option says how."""
    from wardcast.study.load import load
    from wardcast.study.study_file import with_file

    source, options = with_file(data, typed(flags), keys)
    reading = {name: options.pop(name) for name in Loading.declared() if name in options}
    return load(source, **reading) if reading else source, options


def default_out(data: object, kind: str = "") -> Path:
    from wardcast.tables.database import database_name, is_address

    name = database_name(str(data)) if is_address(data) else Path(str(data)).resolve().name
    name = name.split(".")[0] or "data"
    return Path("runs") / (f"{name}-{kind}" if kind else name)
