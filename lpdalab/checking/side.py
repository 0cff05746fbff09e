"""What a file, a folder or a session holds, as tables that a judge takes."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from lpdalab import plugins
from lpdalab.antenna.geometry import Antenna
from lpdalab.checking.cuts import chosen, pattern_points
from lpdalab.checking.files import measurements_at
from lpdalab.checking.readings import match_readings, nearest_hz
from lpdalab.checking.sessions import is_session
from lpdalab.checking.settings import CheckSettings
from lpdalab.errors import InputError
from lpdalab.formats.measurement import Hints, Measurement
from lpdalab.rf.site import Site
from lpdalab.session.outcome import conclude, setup_of
from lpdalab.session.store import open_session


@dataclass
class Side:
    name: str
    simulated: bool
    incomplete: bool
    files: Sequence[Measurement] = ()
    remarks: list[str] = field(default_factory=list)
    pattern: pd.DataFrame | None = None
    match: pd.DataFrame | None = None
    freqs_hz: Sequence[float] | None = None
    """The frequencies of a session's cuts. Its other frequencies only serve the gate."""
    site: Site | None = None
    """A session's range."""

    @property
    def is_computed(self) -> bool:
        return any(file.meta.get("solver") for file in self.files)


def side_of_files(path: Path, antenna: Antenna | None, told: CheckSettings) -> Side:
    files, skipped = measurements_at(path, told)
    side = Side(path.resolve().name, any(one.simulated for one in files), any(one.incomplete for one in files), files)
    if patterns := [file for file in files if file.kind == "pattern"]:
        side.pattern, side.remarks = pattern_points(patterns, antenna, told)
    if matches := [file for file in files if file.kind == "reflection"]:
        # Beside patterns, --freq names their frequency and does not cut the sweep down to one point.
        side.match, remarks = match_readings(matches, None if patterns else told.freqs_hz)
        side.remarks += remarks
    side.remarks += [f"{file.path.name}: {note}" if files[1:] else note for file in files for note in file.notes]
    side.remarks += skipped
    return side


def two_sides(path: Path, other: Path, told: CheckSettings) -> tuple[Side, Side]:
    """--select holds for whichever has that series; --angles and --columns for the second only if it needs them."""
    own, plain = told.model_copy(update={"select": ()}), {"angles_deg": None, "columns": None}
    tries = (
        (path, [told, own]),
        (other, [told.model_copy(update=plain), told, own.model_copy(update=plain), own]),
    )
    (first, used), (second, other_used) = (_first_readable(*one) for one in tries)
    if told.select and not (used.select or other_used.select):
        raise InputError(
            f'--select: neither {path} nor {other} has "{told.select[0]}". lpdalab inspect lists the series.'
        )
    if first.name == second.name:
        first.name, second.name = str(path), str(other)
    return first, second


def _first_readable(path: Path, tries: list[CheckSettings]) -> tuple[Side, Hints]:
    if is_session(path):
        return _side_of_session(path, tries[-1]), tries[-1]
    errors = []
    for told in tries:
        try:
            return side_of_files(path, None, told), told
        except InputError as error:
            errors.append(error)
    raise next((error for error in errors if "--select:" not in str(error)), errors[0])


def _side_of_session(path: Path, told: CheckSettings) -> Side:
    session = open_session(path)
    manifest = session.manifest
    side = Side(
        session.folder.resolve().name, manifest.simulated, manifest.status != "complete" or bool(session.damage)
    )
    side.remarks += ["The session is unfinished or damaged."] * side.incomplete
    if manifest.procedure == "pattern":
        side.pattern = chosen(session.points, told)
        side.site = manifest.bench.range
        side.freqs_hz = setup_of(session, plugins.load("procedures", "pattern")).settings.freqs_hz
    elif manifest.procedure == "sphere":
        from lpdalab.sphere.judge import principal_cuts

        side.pattern = chosen(principal_cuts(session.points), told)
    elif manifest.procedure in ("swr", "reflection"):
        corrected = pd.DataFrame(conclude(session, None, antenna="none").summary["points"])
        if corrected.empty:
            raise InputError(f"{path}: holds no reading of an antenna. lpdalab report says why.")
        side.match = corrected[["freq_hz", "gamma", "gamma_low", "gamma_high", "phase_deg", "over_range"]].astype(float)
        if told.freqs_hz:
            side.match = side.match[side.match["freq_hz"].isin(nearest_hz(side.match, told.freqs_hz))]
    else:
        raise InputError(f"{path}: a session of {manifest.procedure} holds no pattern and no match to compare.")
    return side
