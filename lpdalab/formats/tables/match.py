"""Tables of SWR, return loss, impedance or S11 against frequency."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from lpdalab.arrays import Complexes, Floats, to_db
from lpdalab.formats.measurement import Unreadable
from lpdalab.formats.network import active_note, network_table, scalar_match
from lpdalab.formats.source import Source
from lpdalab.formats.tables.blocks import Block
from lpdalab.formats.tables.columns import Column
from lpdalab.formats.tables.headings import Heading, parse_heading
from lpdalab.formats.tables.quantities import column_hz, frequency_column, note_unused, stated, whole_rows

_REFLECTION = r"s ?11|s1,1|gamma|γ|rho|ρ|refl\w*|coef\w*"
_REAL, _IMAGINARY = r"re(?:al)?", r"im(?:ag\w*)?"
_NAME_THEM = 'Name the columns with --columns, such as "freq MHz,swr" or "freq MHz,return loss dB".'


def role_of(heading: Heading) -> str | None:
    """What a column says about the match, if anything."""
    heading = replace(heading, words=re.sub(r"^(re|im|db|mag|ang)(?=s\d\d|z$)", r"\1 ", heading.words.replace("|", "")))
    words = heading.words.encode("ascii", "ignore").decode().strip(" ?|")  # Ω in another code page
    if heading.says(r"s ?(?!11)\d\d|ref\.? ?imp\w*") or heading.quantity in ("freq", "other"):
        return None
    if heading.quantity in ("swr", "return_loss") and heading.unit != "deg":
        return heading.quantity
    of_impedance = heading.says(r"z(?:s|in|mag)?|impedanc(?:e|ia)") or heading.unit == "ohm"
    if re.fullmatch(r"rs?|r ?in|resist\w+|series r", words) or (of_impedance and heading.says(_REAL)):
        return "r"
    if re.fullmatch(r"j?xs?|x ?in|rea[ck]?t\w+|series x", words) or (of_impedance and heading.says(_IMAGINARY)):
        return "x"
    if heading.quantity in ("phase", "angle"):
        return "z_phase" if of_impedance else "phase" if heading.says(_REFLECTION) else "bare_phase"
    if of_impedance:
        return None if heading.says("[rx]p|z0|zo") else "z"
    if heading.says(_REAL) or heading.says(_IMAGINARY):
        return "re" if heading.says(_REAL) else "im"
    return (
        ("s11_db" if heading.unit == "db" or heading.says("log ?mag") else "gamma")
        if heading.says(_REFLECTION)
        else None
    )


def parameter_of(heading: Heading) -> tuple[str, str] | None:
    """Which S parameter a column holds, and which part of it, as ("s22", "s11_db") for S22 in dB."""
    name = re.search(r"s[12]{2}", heading.words)
    role = role_of(replace(heading, words=heading.words.replace(name[0], "s11"))) if name else None
    return (name[0], role) if name and role else None


def transmits(block: Block) -> bool:
    return "s21_re" in _other_parameters(block, np.zeros(len(block.lines)))


def _other_parameters(block: Block, freqs_hz: Floats) -> pd.DataFrame:
    """S21, S12 and S22, with their phases where the table gives them."""
    table = pd.DataFrame({"freq_hz": freqs_hz})
    held = [(found, column) for column in block.numbers if (found := parameter_of(column.heading))]
    for name in ("s21", "s12", "s22"):
        values = {role: _values(column, role) for (parameter, role), column in held if parameter == name}
        if "gamma" in values and np.nanmedian(values["gamma"]) < 0:
            values["s11_db"] = values.pop("gamma")
        size = 10 ** np.minimum(values["s11_db"] / 20, 15) if "s11_db" in values else values.get("gamma")
        if "re" in values and "im" in values:
            table = table.assign(
                **network_table(freqs_hz, {name: (values["re"] + 1j * values["im"]).astype(complex)}, 50)
            )
        elif size is not None and "phase" in values:
            turned = np.asarray(size * np.exp(1j * np.radians(values["phase"])), complex)
            table = table.assign(**network_table(freqs_hz, {name: turned}, 50))
        elif size is not None:
            table[f"{name}_db"] = values.get("s11_db", 2 * to_db(size))
    return table


def match_table(blocks: Sequence[Block], source: Source) -> tuple[pd.DataFrame, float]:
    """The table, and its reference impedance."""
    value = re.match(r"\d+(?:\.\d+)?", stated(blocks[0], r"z[0o]|reference impedance|system impedance") or "")
    reference_ohm = (float(value[0]) if value else 0) or _reference_ohm(blocks[0])
    parts = [
        (name, part.set_axis(np.take(one.lines, part.index)))
        for one in blocks
        for name, part in _parts(one, reference_ohm, source)
    ]
    if len(parts) > 1:
        names = [name for name, _ in parts]
        distinct = len(set(names)) == len(names) and all(names)
        parts = [
            (name, part.assign(series=name if distinct else f"table {at}")) for at, (name, part) in enumerate(parts, 1)
        ]
    table = pd.concat([part for _, part in parts])
    table = whole_rows(table, "freq_hz", table["swr" if "swr" in table else "s21_db"].notna(), source)
    source.notes.extend(active_note(table))
    return table, reference_ohm


def _reference_ohm(block: Block) -> float:
    """CST gives the port's impedance in columns of its own."""
    parts = [column.known for column in block.numbers if column.heading.says(r"ref\.? ?imp\w*")]
    if not parts:
        return 50.0
    if np.ptp(parts[0]) > 0.01 * parts[0][0] or parts[0][0] <= 0 or any(np.abs(one).max() > 0.5 for one in parts[1:]):
        raise Unreadable(
            "its reference impedance is complex or changes with frequency. Export it renormalized to 50 Ω."
        )
    return float(parts[0].mean())


def _variations(block: Block, axis: Column, table: pd.DataFrame) -> list[tuple[str, pd.DataFrame]]:
    """A study's sweeps, one under the other, by the columns that are constant within each."""
    varied = [
        column
        for column in block.numbers
        if column.heading.text
        and column.heading.quantity not in ("repeat", "index", "freq")
        and not role_of(column.heading)
        if 1 < len(np.unique(column.known)) <= len(column.values) / len(np.unique(axis.known)) * 1.5
    ]
    if not varied or len(np.unique(axis.known)) < 3:
        return [(block.sheet or block.numbers[-1].heading.text, table)]
    names = [" ".join(f"{one.heading.text}='{one.cells[at]}'" for one in varied) for at in range(len(table))]
    return [(str(name), rows) for name, rows in table.groupby(np.array(names), sort=False)]


def _parts(block: Block, reference_ohm: float, source: Source) -> list[tuple[str, pd.DataFrame]]:
    if (axis := frequency_column(block)) is None:
        raise Unreadable(f"has no column of frequencies. {_NAME_THEM}")
    freqs_hz = column_hz(block, axis, source, highest_mhz=6500)  # amateurs write 14,200 for kHz
    others = [column for column in block.numbers if column is not axis]
    further = _other_parameters(block, freqs_hz)
    if not any(role_of(column.heading) for column in others):
        if "s21_db" in further:
            return [(block.sheet, further)]
        if all(parameter_of(one.heading) and one.heading.says("s22") for one in others):
            source.note("S22 is the only reflection, and is taken as the antenna's.")
            others = [
                replace(one, heading=parse_heading(f"{one.heading.words.replace('s22', 's11')} ({one.heading.unit})"))
                for one in others
            ]
        else:
            others = [_guessed(others, source)]
    found: dict[str, list[Column]] = {}
    for column in others:
        if role := role_of(column.heading):
            found.setdefault(role, []).append(column)
    if len(found.get("swr", ())) > 1 and len(found.get("r", ())) == len(found.get("x", ())) == 1:
        del found["swr"]  # one impedance, to several references
    read = [one for one in others if parameter_of(one.heading)] + [one for ones in found.values() for one in ones]
    note_unused(block, [axis, *read], source)
    for role in ("swr", "return_loss", "s11_db"):
        if len(found.get(role, ())) > 1:
            return [
                (one.heading.text, _table(freqs_hz, {role: one}, reference_ohm, block, source)) for one in found[role]
            ]
    table = _table(freqs_hz, {role: one[0] for role, one in found.items()}, reference_ohm, block, source)
    return _variations(block, axis, table.join(further.drop(columns="freq_hz")))


def looks_like_swr(values: Floats) -> bool:
    """At least 1, with a dip under 2.5 between higher ends."""
    return bool(len(values) > 2 and 1 <= values.min() < min(2.5, values[0], values[-1]))


def _guessed(columns: Sequence[Column], source: Source) -> Column:
    if len(columns) == 1:
        values, unit = columns[0].known, columns[0].heading.unit or source.hints.unit
        name = "S11 dB" if np.median(values) < 0 else "return loss dB" if unit == "db" else ""
        if name := name or ("SWR" if 1 <= values.min() < 3 else ""):
            source.note(f"The readings are not named and are taken as {name}; --columns changes that.")
            return replace(columns[0], heading=parse_heading(name))
    raise Unreadable(f"does not say whether it holds SWR, return loss or impedance. {_NAME_THEM}")


def _values(column: Column, role: str) -> Floats:
    lowest = -1e9 if role in ("x", "im") or "phase" in role else -400
    values = np.where((column.values < lowest) | (np.abs(column.values) > 1e30), np.nan, column.values)
    if role == "swr":
        values[[cell.lower().lstrip("+") in ("inf", "infinity", "∞") for cell in column.cells]] = np.inf
        values[values == 0] = np.nan  # meters log 0 for no reading
    return np.degrees(values) if column.heading.unit == "rad" else values


def _table(
    freqs_hz: Floats, found: dict[str, Column], reference_ohm: float, block: Block, source: Source
) -> pd.DataFrame:
    values = {role: _values(column, role) for role, column in found.items()}
    if "swr" in values and (values["swr"] < 1).any():
        at = int(np.argmax(values["swr"] < 1))
        raise Unreadable(
            f"line {block.lines[at]}: an SWR of {values['swr'][at]:g} is under 1. Correct it, or leave it empty."
        )
    gamma = _magnitude(values, source)
    unsigned = "x" in values and len(freqs_hz) > 2 and not (values["x"] < 0).any() and "swr" in values
    s11 = None if unsigned else _vector(values, gamma, reference_ohm)
    if s11 is not None:
        table = network_table(freqs_hz, {"s11": s11}, reference_ohm)
    elif gamma is not None:
        table = pd.DataFrame({"freq_hz": freqs_hz, **scalar_match(gamma)})
    else:
        raise Unreadable(
            f"holds too little to give the match: it needs SWR, return loss, S11, or R and X. {_NAME_THEM}"
        )
    if unsigned:
        source.note("X is never negative, so it is taken as a meter's reading without a sign.")
    if gamma is not None and s11 is not None:
        table = table.assign(
            **{name: np.where(np.isnan(gamma), table[name], one) for name, one in scalar_match(gamma).items()}
        )
    names = {"swr": "swr", "r": "r_ohm", "x": "x_abs_ohm" if unsigned else "x_ohm", "z": "z_ohm", "s11_db": "s11_db"}
    if "swr" in found and any(over := [cell.startswith((">", "≥")) for cell in found["swr"].cells]):
        table["over_range"] = over
    for role in filter(values.__contains__, names):
        table[names[role]] = np.where(np.isnan(values[role]), table.get(names[role], np.nan), values[role])
    return table


def _magnitude(values: dict[str, Floats], source: Source) -> Floats | None:
    if "swr" in values:
        return 1 - 2 / (values["swr"] + 1)
    if "gamma" in values and np.nanmedian(values["gamma"]) < 0:
        values["s11_db"] = values.pop("gamma")
    for role, sign in (("s11_db", 1), ("return_loss", -1)):
        if role in values:
            if sign * np.nanmedian(values[role]) > 0.5:
                source.note("The reflection in dB has the opposite of the usual sign, and is taken as a loss.")
                sign = -sign
            return np.asarray(10 ** np.minimum(sign * values[role] / 20, 15))
    if "gamma" in values and np.nanmedian(values["gamma"]) > 1.2:
        raise Unreadable(f"its reflection has no unit and is above 1, so it may be dB or percent. {_NAME_THEM}")
    return values.get("gamma")


def _vector(values: dict[str, Floats], gamma: Floats | None, reference_ohm: float) -> Complexes | None:
    with np.errstate(all="ignore"):
        if "re" in values and "im" in values:
            pair = values["re"] + 1j * values["im"]
            if np.nanmedian(np.abs(pair)) < 1.5:
                return pair.astype(complex)
            impedance = pair
        elif "r" in values and "x" in values:
            impedance = values["r"] + 1j * values["x"]
        elif (
            "z" in values
            and (phase := values.get("z_phase", values.get("bare_phase") if gamma is None else None)) is not None
        ):
            impedance = values["z"] * np.exp(1j * np.radians(phase))
        else:
            # Beside |Z|, a phase that is not named could be that of either.
            phase = values.get("phase", None if "z" in values else values.get("bare_phase"))
            return None if gamma is None or phase is None else (gamma * np.exp(1j * np.radians(phase))).astype(complex)
        return np.asarray((impedance - reference_ohm) / (impedance + reference_ohm), complex)
