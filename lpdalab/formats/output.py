"""Writing files so that a crash leaves the old or the new, and text stays text."""

import json
import math
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from lpdalab.errors import InputError, StorageError

if TYPE_CHECKING:
    import pandas as pd

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "'")


@contextmanager
def writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise StorageError(f"{path}: cannot be written ({error.strerror}). Check disk space and rights.") from error


def replace_file(path: Path, content: str | bytes) -> None:
    temporary = path.with_name(path.name + ".tmp")
    with writing(path):
        try:
            with temporary.open("wb") as file:
                file.write(content.encode(errors="replace") if isinstance(content, str) else content)
                file.flush()
                os.fsync(file.fileno())
            temporary.replace(path)
        finally:
            with suppress(OSError):
                temporary.unlink()


def create_file(path: Path, text: str) -> None:
    """Write a file that the user named, never over one that is there."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        if path.exists():
            raise InputError(f"{path} already exists, and is left as it is. Give another name.")
        with path.open("x", encoding="utf-8") as file:
            file.write(text)
    except OSError as error:
        raise InputError(f"{path}: cannot be written ({error.strerror}). Give another name.") from error


def plain(value: Any) -> Any:
    """`value` in JSON's own types, with null for NaN and infinity."""
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if hasattr(value, "tolist"):
        return plain(value.tolist())
    return None if isinstance(value, float) and not math.isfinite(value) else value


def strict_json(value: Any) -> str:
    return json.dumps(plain(value), indent=2, allow_nan=False) + "\n"


def as_cell(text: str) -> str:
    """Text for a CSV cell: on one line, and marked where a spreadsheet would run it as a formula."""
    text = " ".join(text.splitlines()).replace("\0", "")
    return "'" + text if text.startswith(_FORMULA_STARTS) else text


def table_csv(table: "pd.DataFrame") -> str:
    text_columns = [name for name in table.columns if table[name].dtype.kind not in "biufc"]
    safe = {
        name: table[name].map(lambda cell: as_cell(cell) if isinstance(cell, str) else cell) for name in text_columns
    }
    return table.assign(**safe).to_csv(index=False, lineterminator="\n", float_format="%.12g")
