"""Writing files so that a crash leaves the old or the new, and text stays text."""

import json
import math
import os
import re
import shlex
import sys
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from lpdalab.errors import InputError, StorageError

if TYPE_CHECKING:
    import pandas as pd

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "'")
_RENAME_PAUSES_S = (0.01, 0.03, 0.1, 0.3, 0.6, 1.0)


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
            _rename(temporary, path)
        finally:
            with suppress(OSError):
                temporary.unlink()


def _rename(temporary: Path, path: Path) -> None:
    """Windows refuses it while a virus scanner, an indexer or a viewer has the file open, mostly for a moment."""
    for pause_s in (*_RENAME_PAUSES_S, None):
        try:
            temporary.replace(path)
            return
        except PermissionError as error:
            if pause_s is None:
                raise StorageError(
                    f"{path}: cannot be replaced, since another program has it open or it is read-only. "
                    "Close that program, or keep the virus scanner out of this folder."
                ) from error
            time.sleep(pause_s)


def shell_word(path: Path | str) -> str:
    """A path as it must be typed in a command. cmd.exe would keep single quotes as part of the name."""
    if sys.platform == "win32":
        return str(path) if re.fullmatch(r"[\w.:/\\+-]+", str(path)) else f'"{path}"'
    return shlex.quote(str(path))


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
