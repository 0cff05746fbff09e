"""The base of everything that is read from a file or typed, and its error messages."""

import re
from collections.abc import Callable, Collection, Iterable, Mapping
from pathlib import Path
from typing import Annotated, Any, TypeVar

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    ValidationInfo,
    model_validator,
)

from lpdalab.errors import InputError, suggest
from lpdalab.units import parse_frequencies, parse_frequency, parse_number


class Schema(BaseModel):
    """An immutable table whose keys may be in any letter case. An unknown key is refused."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: Any) -> Any:
        if not isinstance(data, Mapping):
            return data
        lowered = {str(key).lower(): value for key, value in data.items()}
        if len(lowered) < len(data):
            raise ValueError("a key is given twice, in different letter case. Remove one.")
        if cls.model_config.get("extra") == "forbid":
            refuse_unknown(lowered, cls.model_fields)
        return lowered


def refuse_unknown(keys: Iterable[str], known: Collection[str]) -> None:
    for key in keys:
        if key not in known:
            raise InputError(f'unknown key "{key}". {suggest(key, known)}')


S = TypeVar("S", bound=Schema)


def validated(
    schema: type[S], data: Any, where: str, folder: Path | None = None, names: Mapping[str, str] | None = None
) -> S:
    """`data` as a `schema`, or an error that begins with `where`.

    Paths in the data are relative to `folder`. `names` says what the user calls each key.
    """
    try:
        return schema.model_validate(data, context={"folder": folder})
    except ValidationError as error:
        first = error.errors()[0]
        keys = [f"#{key + 1}" if isinstance(key, int) else (names or {}).get(key, key) for key in first["loc"]]
        if first["type"] == "value_error":
            problem = first["msg"].removeprefix("Value error, ")
        elif first["type"] == "missing":
            problem = "this is missing. Add it."
        else:
            wanted = first["msg"].removeprefix("Input ")
            problem = f"{wanted[0].lower()}{wanted[1:]}, but is {repr(first['input'])[:60]}."
        raise InputError(": ".join(filter(None, [where, ".".join(keys), problem]))) from error


def folder_of(info: ValidationInfo) -> Path | None:
    """The folder of the file being validated, against which its paths are resolved."""
    folder: Path | None = (info.context or {}).get("folder")
    return folder


def _if_text(parse: Any) -> BeforeValidator:
    return BeforeValidator(lambda value: parse(value) if isinstance(value, str) else value)


# Text is read as people type it; a number is taken as it is, in the unit its name carries.
Number = Annotated[float, _if_text(parse_number)]
Positive = Annotated[float, Field(gt=0), _if_text(parse_number)]
NonNegative = Annotated[float, Field(ge=0), _if_text(parse_number)]
Frequency = Annotated[float, Field(gt=0), _if_text(parse_frequency)]
Frequencies = Annotated[tuple[Frequency, ...], Field(min_length=1), _if_text(parse_frequencies)]
AnyCase = _if_text(lambda text: text.strip().lower())


def path_in(name: str | Path, info: ValidationInfo) -> Path:
    return (folder_of(info) or Path()) / Path(name).expanduser()


def from_file(load: Callable[[Path], Any]) -> BeforeValidator:
    """A setting that is given as a path, and stored as all that the file holds."""
    return BeforeValidator(lambda value, info: load(path_in(value, info)) if isinstance(value, str | Path) else value)


def _arc(text: str) -> list[str]:
    if len(ends := re.split(r":|\.\.", text)) != 2:
        raise ValueError("write it as start:stop in degrees, such as -90:90.")
    return ends


Arc = _if_text(_arc)
