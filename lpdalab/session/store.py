"""A session on disk: reading one, and the single writer that may add to it."""

import os
import sys
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from io import FileIO
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from lpdalab.errors import InputError
from lpdalab.formats.output import replace_file, shell_word, writing
from lpdalab.session.manifest import Manifest, NewerFormat, manifest_of, read_manifest
from lpdalab.session.points import StoredPoints, as_frame, line_of, read_points
from lpdalab.session.tape import MAX_LINE_BYTES, manifest_copies

if TYPE_CHECKING:
    import pandas as pd

MANIFEST, POINTS, TRAFFIC = "session.json", "points.csv", "traffic.jsonl"


@dataclass(frozen=True)
class Session:
    folder: Path
    manifest: Manifest
    rows: list[dict[str, Any]]
    damage: list[str]
    bad_lines: bool = False
    """Whether any damage is worse than points missing from the end."""

    def __repr__(self) -> str:
        state = self.manifest.status + ", simulated" * self.manifest.simulated + ", damaged" * bool(self.damage)
        return f"<Session of {self.manifest.procedure}: {state}, {len(self.rows)} points in {self.folder}>"

    @cached_property
    def points(self) -> "pd.DataFrame":
        return as_frame(self.rows, self.manifest.columns)


def open_session(folder: str | Path) -> Session:
    """Read a session without changing it. What is damaged is left out, and listed in `damage`."""
    folder = Path(folder)
    if folder.name in (MANIFEST, POINTS, TRAFFIC):
        folder = folder.parent
    manifest, damage = _sound_manifest(folder)
    try:
        stored = read_points(folder / POINTS, manifest.columns)
    except InputError as error:
        stored = StoredPoints([], [_cause(error, folder)])
    damage += stored.damage
    bad_lines = bool(damage)
    if manifest.points is not None and not stored.damage and len(stored.rows) != manifest.points:
        damage.append(f"{POINTS} has {len(stored.rows)} points, but {manifest.points} were recorded")
        bad_lines |= len(stored.rows) > manifest.points
    return Session(folder, manifest, stored.rows, damage, bad_lines)


def _cause(error: InputError, folder: Path) -> str:
    """The file's name and what is wrong with it, without the cure."""
    return str(error).removeprefix(f"{folder}{os.sep}").split(". ")[0].rstrip(".")


def _sound_manifest(folder: Path) -> tuple[Manifest, list[str]]:
    """session.json, or else its latest copy in the traffic."""
    try:
        return read_manifest(folder / MANIFEST), []
    except NewerFormat:
        raise
    except InputError as error:
        if copies := manifest_copies(folder / TRAFFIC):
            cause = _cause(error, folder)
            return manifest_of(copies[-1], str(folder / TRAFFIC)), [f"{cause} (its copy in {TRAFFIC} is used)"]
        if not (folder / MANIFEST).is_file():
            raise InputError(
                f"{folder} is not a session: it has no {MANIFEST}. Give the folder that a run made."
            ) from None
        raise InputError(f"{error} Restore it from a copy, or give {POINTS} alone to lpdalab check.") from error


def new_folder(out: Path | None, procedure: str) -> Path:
    """Make `out`, which must hold nothing yet, or else the next free runs/<procedure>-NNNN."""
    try:
        if out is None:
            for number in count(1):
                with suppress(FileExistsError):
                    (folder := Path("runs") / f"{procedure}-{number:04d}").mkdir(parents=True)
                    return folder
        assert out is not None
        out.mkdir(parents=True, exist_ok=True)
        if not all(map(_is_false_start, out.iterdir())):
            more = f", or continue it with: lpdalab resume {shell_word(out)}" if (out / MANIFEST).exists() else "."
            raise InputError(f"{out} is not empty, and is never overwritten. Give another --out{more}")
        return out
    except OSError as error:
        raise InputError(f"{out or 'runs'}: cannot be made ({error.strerror}). Give another --out.") from error


def _is_false_start(path: Path) -> bool:
    """What a run leaves if it is killed before it has written session.json."""
    return path.name == f"{MANIFEST}.tmp" or (path.name in (POINTS, TRAFFIC) and not path.stat().st_size)


class SessionWriter:
    """Holds the session's lock until closed. The system drops it if the process dies."""

    def __init__(self, folder: Path) -> None:
        self._has_new_traffic = True
        self.folder = folder
        with writing(folder / TRAFFIC):
            self._traffic = FileIO(folder / TRAFFIC, "a+")
        try:
            _lock(self._traffic)
        except OSError as error:
            self._traffic.close()
            raise InputError(f"{folder} is being written by another run. Let it finish, or stop it.") from error
        with writing(folder / POINTS):
            self._points = FileIO(folder / POINTS, "a+")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._points.close()
        self._traffic.close()

    def start(self, manifest: Manifest) -> None:
        if (self.folder / MANIFEST).exists():
            raise InputError(f"{self.folder} was taken by another run. Give another --out.")
        self.save(manifest)
        self.add_point(list(manifest.columns))
        with suppress(OSError):  # Windows cannot open a folder, and has no need to
            descriptor = os.open(self.folder, os.O_RDONLY)
            os.fsync(descriptor)
            os.close(descriptor)

    def mend(self, session: Session) -> None:
        """Cut off a line that was being written when the last run died."""
        self._cut_torn_line(self._traffic)
        torn = self._cut_torn_line(self._points)
        if not self._points.seek(0, os.SEEK_END):
            self.add_point(list(session.manifest.columns))
        elif len(read_points(self.folder / POINTS, session.manifest.columns).rows) < len(session.rows):
            _append(self._points, torn.rstrip(b"\0") + b"\n")  # it lacked only its line end

    def _cut_torn_line(self, file: FileIO) -> bytes:
        with writing(self.folder):
            end = file.seek(0, os.SEEK_END)
            start = file.seek(max(end - MAX_LINE_BYTES, 0))
            tail = file.readall()
            keep = tail.rfind(b"\n") + 1
            file.truncate(start + keep)
            return tail[keep:]

    def save(self, manifest: Manifest) -> None:
        with writing(self.folder / TRAFFIC):
            os.fsync(self._traffic.fileno())
        replace_file(self.folder / MANIFEST, manifest.to_json())

    def add_traffic(self, line: bytes) -> None:
        self._has_new_traffic = True
        _append(self._traffic, line)

    def add_point(self, cells: list[str]) -> None:
        """The traffic is synced first, so that every point on disk can be replayed."""
        with writing(self.folder / POINTS):
            if self._has_new_traffic:  # one sweep of a vector analyzer gives many points
                os.fsync(self._traffic.fileno())
                self._has_new_traffic = False
            _append(self._points, line_of(cells))
            os.fsync(self._points.fileno())


def _append(file: FileIO, data: bytes) -> None:
    try:
        while data:
            data = data[file.write(data) :]
    except OSError:
        with writing(Path(str(file.name))):
            raise


def _lock(file: FileIO) -> None:
    if sys.platform == "win32":
        import msvcrt

        file.seek(2**31 - 2)  # Windows locks bar readers, so lock a byte that no one reads
        msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
    else:
        import fcntl

        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
