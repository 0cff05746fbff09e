"""Which kind of measurement a table holds."""

import numpy as np

from lpdalab.formats.measurement import Hints, Kind, Unreadable
from lpdalab.formats.tables.blocks import Block
from lpdalab.formats.tables.columns import Column
from lpdalab.formats.tables.correction import bounded, correction_name, titled
from lpdalab.formats.tables.match import looks_like_swr, role_of, transmits
from lpdalab.formats.tables.pattern import looks_like_angles
from lpdalab.formats.tables.quantities import counts_rows, first_axis, frequency_column, runs_in_time, stated_unit
from lpdalab.formats.tables.spectrum import is_power_log, states_analyzer_settings, swept_axis

_RECEIVED = ("dbm", "dbuv", "dbuv_per_m", "dbmv", "dbua", "dbua_per_m", "dbm_per_hz", "dbw", "dbv", "v", "w", "mw")


def kind_of(block: Block, hints: Hints, expected: tuple[Kind, ...]) -> Kind:
    """What the user says, else what the headings say, else what the caller expects or the numbers suggest."""
    if kind := hints.kind or ("pattern" if hints.angles_deg else _by_headings(block, expected)):
        return kind
    if len(expected) == 1:
        return expected[0]
    if kind := _by_numbers(block, hints):
        return kind
    raise Unreadable(
        "does not say what it holds. Give --kind pattern, reflection, spectrum or correction, "
        'or name the columns with --columns, such as "freq MHz,swr".'
    )


def _by_headings(block: Block, expected: tuple[Kind, ...]) -> Kind | None:
    if is_power_log(block):
        return "spectrum"
    varying = [column for column in block.numbers if np.ptp(column.known) > 0] or block.numbers
    roles = {role_of(column.heading) for column in (varying if len(varying) > 1 else block.numbers)}
    is_match = bool(roles & {"swr", "return_loss", "s11_db", "gamma"} or {"r", "x"} <= roles or {"re", "im"} <= roles)
    is_match |= any(column.heading.says("s22") for column in varying)
    axes = block.find("freq")
    turns = [column for column in block.find("angle") if column in varying]
    if turns and not (axes and len(np.unique(axes[0].known)) == len(block.lines) > 1):
        return "pattern"
    if (
        not axes
        and not is_match
        and not states_analyzer_settings(block)
        and not any(correction_name(one.heading) for one in varying)
    ):
        return None
    if runs_in_time(block) and not axes and expected != ("spectrum",):
        return "pattern"  # which then asks for its angles
    if frequency_column(block) is None:
        return "spectrum" if swept_axis(block) else None
    corrections = {correction_name(column.heading) for column in block.numbers} - {None}
    received = any(column.heading.unit in _RECEIVED and not correction_name(column.heading) for column in block.numbers)
    if not axes and not is_match and _starts_a_turn(block) and np.ptp(block.numbers[0].known) >= 90:
        return "pattern"  # whatever analyzer settings stand above it
    possible: dict[Kind, bool] = {
        "reflection": is_match or transmits(block) or {"z", "bare_phase"} <= roles or {"z", "z_phase"} <= roles,
        "spectrum": received or (not corrections and states_analyzer_settings(block)),
        "correction": bool(corrections),
    }
    if received and expected == ("correction",) and not states_analyzer_settings(block):
        return "correction"  # a limit line, or a factor under the wrong unit
    found = [kind for kind, fits in possible.items() if fits]
    if wanted := [kind for kind in found if kind in expected]:
        return wanted[0]
    if found or expected:
        return next(iter(found), None)
    return "correction" if titled(block) else "spectrum" if block.find("level") else None


def _starts_a_turn(block: Block) -> bool:
    """No sweep in frequency starts at zero or below, and few end at 360."""
    axis = first_axis(block)
    if (
        axis is not None
        and block.numbers[2:]
        and (np.ptp(axis.known) == 0 or (counts_rows(axis) and axis.known[0] == 1))
    ):
        axis = block.numbers[1]
    if axis is None or not looks_like_angles(values := axis.known):
        return False
    step = np.median(np.diff(np.unique(values)))
    return bool(values.min() <= 0 or (values.min() <= step and 360 - step <= values.max() <= 360))


def _is_bare_trace(readings: list[Column]) -> bool:
    """As a tinySA saves one under 360 MHz: weak levels, in steps that no turntable takes, over no turn."""
    if len(readings) < 2 or any(column.heading.text for column in readings) or len(axis := readings[0].known) <= 50:
        return False
    steps = np.diff(axis)
    is_turn = min(abs(np.ptp(axis) + more - turn) for turn in (180, 360) for more in (0, steps[0])) < steps[0]
    is_swept = axis[0] >= 0 and np.ptp(steps) < 0.02 * steps[0] and abs(steps[0] - round(2 * steps[0]) / 2) > 1e-3
    return bool(is_swept and not is_turn and np.median(readings[1].known) < -70)


def _by_numbers(block: Block, hints: Hints) -> Kind | None:
    readings = [column for column in block.numbers if column.known.max() > -250]
    if _is_bare_trace(readings):
        return "spectrum"
    if not block.find("freq") and (len(readings) == 1 or _starts_a_turn(block)):
        return "pattern"
    if (axis := frequency_column(block)) is None or len(readings) < 2:
        return None
    values = next(column for column in readings if column is not axis).known
    if stated_unit(block, "(?:y[- ]?(?:axis )?|data )?units?") in _RECEIVED or (hints.unit or "").startswith(
        ("dbm", "dbuv")
    ):
        return "spectrum"
    if bounded(block) or titled(block):
        return "correction"
    if len(readings) == 2 and looks_like_swr(values):
        return "reflection"
    # No return loss or cable stays under -50 dB across a sweep.
    return "spectrum" if axis.known.max() > 360 and len(values) > 50 and np.median(values) < -50 else None
