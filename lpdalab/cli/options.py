"""Flags that several commands share, and flags made from a settings schema."""

import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer
from pydantic.fields import FieldInfo

from lpdalab.schema import S, Schema, validated

BenchOption = Annotated[str, typer.Option("--bench", metavar="NAME|FILE", help="A built-in bench or a bench file.")]
AntennaOption = Annotated[str, typer.Option("--antenna", metavar="NAME|FILE", help="A built-in antenna or a file.")]
OutOption = Annotated[Path | None, typer.Option("--out", metavar="DIR", help="A new or empty folder for the output.")]
JsonOption = Annotated[bool, typer.Option("--json", help="Print one JSON object.")]
SessionArgument = Annotated[Path, typer.Argument(metavar="DIR", help="A session's folder.")]
_OLDER_SPELLINGS = {"--positions": ("--placings",)}


def flag_of(name: str, field: FieldInfo) -> str:
    return f"--{field.title or name.replace('_', '-')}"


def with_flags(schema: type[Schema]) -> Callable[[Callable[..., int]], Callable[..., int]]:
    """Give a command that ends in `**settings` one flag for each field of `schema`."""

    def decorate(command: Callable[..., int]) -> Callable[..., int]:
        own = [one for one in inspect.signature(command).parameters.values() if one.kind != one.VAR_KEYWORD]
        # A schema's own fields come before those that it inherits, such as tolerances.
        order = [name for base in schema.__mro__ for name in inspect.get_annotations(base)]
        added = [_parameter(name, schema.model_fields[name]) for name in sorted(schema.model_fields, key=order.index)]
        command.__signature__ = inspect.Signature([*own, *added])  # type: ignore[attr-defined]
        command.__annotations__ = {one.name: one.annotation for one in (*own, *added)}
        return command

    return decorate


def _parameter(name: str, field: FieldInfo) -> inspect.Parameter:
    flag, default = flag_of(name, field), field.get_default(call_default_factory=True)
    help_text = field.description or ""
    annotation: Any
    if field.annotation is bool:
        names = f"{flag}/--no-{flag[2:]}" if default else flag
        annotation = Annotated[bool | None, typer.Option(names, help=help_text, show_default=False)]
    else:
        if not field.is_required() and default not in (None, ()):
            help_text += f" [default: {_typed(name, default)}]"
        flags = flag, *_OLDER_SPELLINGS.get(flag, ())
        annotation = Annotated[str | None, typer.Option(*flags, metavar="VALUE", help=help_text, show_default=False)]
    return inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation)


def _typed(name: str, value: Any) -> str:
    if isinstance(value, tuple):
        items = [_typed(name, item) for item in value]
        return ",".join(items if len(items) <= 6 else [*items[:2], "...", items[-1]])
    if isinstance(value, float):
        return f"{value / 1e6 if name.endswith('_hz') else value:g}"
    return str(getattr(value, "name", value))


def given_in(schema: type[Schema], flags: dict[str, Any]) -> dict[str, Any]:
    """The flags that were given, checked, as keywords."""
    settings = settings_from(schema, flags)
    return {name: getattr(settings, name) for name in settings.model_fields_set}


def settings_from(schema: type[S], flags: dict[str, Any]) -> S:
    given = {name: value for name, value in flags.items() if value is not None}
    return validated(
        schema, given, "", names={name: flag_of(name, field) for name, field in schema.model_fields.items()}
    )
