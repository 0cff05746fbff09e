"""An antenna as a .maa file."""

import cmath
import math
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from lpdalab.antenna.geometry import Antenna, Circuit, Ground, Load, Place, Wire
from lpdalab.formats.antennas.comments import comment_lines
from lpdalab.formats.antennas.maa.feeder import refusal, with_wire_feeder
from lpdalab.formats.antennas.maa.reader import METALS
from lpdalab.formats.antennas.rewiring import cut_at, joined_at_ends, rewired
from lpdalab.mom import solve
from lpdalab.units import format_frequency

_GROUNDS = {"perfect": 1, "sommerfeld": 2, "lossy": 2, "mininec": 2}
_LEAST_TWIN_OHM = 150
_METAL_NAMES = {0: "lossless", 1: "copper", 3: "aluminium", 5: "iron"}


def maa_text(antenna: Antenna) -> tuple[str, list[str]]:
    """The file for an antenna that has frequencies, and a note on each thing that MMANA cannot hold exactly."""
    if antenna.networks or any(place.terminal for place in antenna.places) or any(one.across for one in antenna.loads):
        raise refusal("networks, terminals or loads across a gap")
    notes: list[str] = []
    freq_hz = sorted(antenna.freqs_hz)[len(antenna.freqs_hz) // 2]
    if len(antenna.freqs_hz) > 1:
        notes.append(f"A .maa file has one frequency, so it has the middle one, {format_frequency(freq_hz)}.")
    antenna = _cut_at_gaps(_without_lines(joined_at_ends(antenna), notes))
    if any(place.gap_m and 0 < place.at < 1 for place in antenna.places):
        notes.append("A .maa file has no gap widths. That changes the impedance a little, most where it is high.")
    sources = [
        _row(_position(source), math.degrees(cmath.phase(volts)), abs(volts))
        for source, volts in zip(antenna.sources, _volts(antenna, freq_hz, notes), strict=True)
    ]
    loads = [_row(_position(load), *_load(load, freq_hz, notes)) for load in _one_a_gap(antenna.loads, freq_hz, notes)]
    surroundings = _row(
        _ground(antenna.ground, notes), 0.0, _metal(antenna.wires, notes), antenna.reference_ohm, 120, 60, 0.0
    )
    notes = list(dict.fromkeys(notes))
    title, *comments = comment_lines(
        antenna.model_copy(update={"name": antenna.name.strip("*#$ ") or "antenna"}), notes
    )
    lines = [
        *(title, "*", _row(freq_hz / 1e6)),
        *("***Wires***", _row(len(antenna.wires))),
        *(_row(*wire.start_m, *wire.end_m, wire.radius_m, -1) for wire in antenna.wires),
        *("***Source***", _row(len(sources), 0), *sources),
        *("***Load***", _row(len(loads), 1), *loads),
        *("***Segmentation***", _row(_shortest_per_wave(antenna, freq_hz), 80, 2.0, 2)),
        *("***G/H/M/R/AzEl/X***", surroundings),
        *("###Comment###", *comments),
    ]
    return "\n".join(lines) + "\n", notes


def _row(*fields: str | float) -> str:
    return ",\t".join(repr(float(f"{field + 0:.10g}")) if isinstance(field, float) else str(field) for field in fields)


def _shortest_per_wave(antenna: Antenna, freq_hz: float) -> int:
    """A gap at a wire's end is as wide as the shortest segment."""
    gaps_m = [place.gap_m for place in antenna.places if place.gap_m and place.at in (0, 1)]
    return min(max(round(299.8e6 / freq_hz / max(gaps_m)), 200), 800) if gaps_m else 800


def _position(place: Place) -> str:
    return f"w{place.wire}{'bce'[round(2 * place.at)]}"


def _cut_at_gaps(antenna: Antenna) -> Antenna:
    """Only a wire's ends and centre can be named whatever the segmentation, so other gaps get a wire each."""
    gaps: dict[int | None, set[float]] = defaultdict(set)
    for place in antenna.places:
        gaps[place.wire].add(place.at)
    cuts = [_around(gaps[number]) for number in range(1, len(antenna.wires) + 1)]
    return rewired(antenna, list(map(cut_at, antenna.wires, cuts)))


def _around(gaps: set[float]) -> list[float]:
    if gaps <= {0, 0.5, 1}:
        return []
    halves = {at: 0.4 * min(abs(at - other) for other in {0, *gaps, 1} - {at}) for at in gaps - {0, 1}}
    return [at + side * half for at, half in halves.items() for side in (-1, 1)]


def _without_lines(antenna: Antenna, notes: list[str]) -> Antenna:
    if not antenna.lines and not antenna.stubs:
        return antenna
    drawn, spacing_m = with_wire_feeder(antenna)
    notes.append(
        f"MMANA has no transmission lines, so the feeder is drawn as two wires {spacing_m * 1e3:.3g} mm apart, with "
        f"the elements' halves on alternate ones. That is a different antenna: {_difference(antenna, drawn)}"
    )
    if any(line.impedance_ohm < _LEAST_TWIN_OHM for line in antenna.lines):
        notes.append(
            f"Under {_LEAST_TWIN_OHM} Ω the two wires are too close for any thin-wire program, which finds the "
            "feeder's impedance too high."
        )
    return drawn


def _difference(antenna: Antenna, drawn: Antenna) -> str:
    ordered = sorted(antenna.freqs_hz)
    freqs_hz = sorted({ordered[0], ordered[len(ordered) // 2], ordered[-1]})
    figures = [
        f"at {format_frequency(old.freq_hz)} {_ohm(new.impedance_ohm)} for {_ohm(old.impedance_ohm)}"
        + (
            ""
            if antenna.ground
            else f" and {new.gain_dbi(antenna.boresight) - old.gain_dbi(antenna.boresight):+.1f} dB"
        )
        for old, new in zip(solve(antenna, freqs_hz), solve(drawn, freqs_hz), strict=True)
    ]
    return f"by our solver it gives {'; '.join(figures)}."


def _ohm(impedance_ohm: complex) -> str:
    return f"{impedance_ohm.real:.1f}{impedance_ohm.imag:+.1f}j Ω"


def _volts(antenna: Antenna, freq_hz: float, notes: list[str]) -> list[complex]:
    sizes = [cmath.rect(source.amps or source.volts, math.radians(source.phase_deg)) for source in antenna.sources]
    if len(sizes) == 1 or not any(source.amps for source in antenna.sources):
        return sizes
    notes.append(
        "MMANA has no current sources, so each has the voltage that gives its current "
        f"at {format_frequency(freq_hz)}, and there only."
    )
    impedances_ohm = solve(antenna, [freq_hz])[0].source_impedances_ohm
    return [
        size * (ohm if one.amps else 1) for size, ohm, one in zip(sizes, impedances_ohm, antenna.sources, strict=True)
    ]


def _one_a_gap(loads: Sequence[Load], freq_hz: float, notes: list[str]) -> list[Load]:
    gaps: dict[str, list[Load]] = defaultdict(list)
    for load in loads:
        gaps[_position(load)].append(load)
    merged = []
    for first, *others in gaps.values():
        if others:
            notes.append(f"Loads that share a gap are added into one, exact at {format_frequency(freq_hz)} only.")
            ohm = complex(sum(load.impedance_ohm(freq_hz) for load in (first, *others)))
            first = Load(wire=first.wire, at=first.at, resistance_ohm=ohm.real, reactance_ohm=ohm.imag)
        merged.append(first)
    return merged


def _load(load: Circuit, freq_hz: float, notes: list[str]) -> tuple[float, ...]:
    """A load row's type and values."""
    ohm, henry, farad = load.resistance_ohm or 0.0, load.inductance_h or 0.0, load.capacitance_f or 0.0
    plain = load.resistance_ohm is None and load.reactance_ohm is None
    if load.kind != "rational" and plain and (load.kind != "series" or not (henry and farad)):
        return 0, henry * 1e6, farad * 1e12, load.q or 0.0
    if load.kind == "rational":
        return _polynomials(load.numerator, load.denominator)
    if (henry or farad) and not load.q and load.reactance_ohm is None:
        if load.kind == "series":
            return (
                _polynomials((1, ohm * farad, henry * farad), (0, farad)) if farad else _polynomials((ohm, henry), (1,))
            )
        if load.kind == "trap":
            return _polynomials((ohm, henry), (1, ohm * farad, henry * farad))
        return (
            _polynomials((0, ohm * henry), (ohm, henry, ohm * henry * farad))
            if henry
            else _polynomials((ohm,), (1, ohm * farad))
        )
    if henry or farad:
        notes.append(f"MMANA has no load like one of these, so it has its impedance at {format_frequency(freq_hz)}.")
    impedance_ohm = complex(load.impedance_ohm(freq_hz))
    return 1, impedance_ohm.real, impedance_ohm.imag


def _polynomials(numerator: Sequence[float], denominator: Sequence[float]) -> tuple[float, ...]:
    table = np.zeros((max(len(numerator), len(denominator)), 2))
    table[: len(numerator), 0], table[: len(denominator), 1] = numerator, denominator
    return 2, *table.ravel().tolist()


def _ground(ground: Ground | None, notes: list[str]) -> int:
    if ground and ground.kind in ("lossy", "sommerfeld"):
        notes.append("MMANA's real ground is perfect for the currents, so the soil no longer affects the impedance.")
    if ground and ground.kind != "perfect" and ground != Ground(kind=ground.kind):
        notes.append(
            f"A .maa file has no soil. In MMANA's ground set-up, enter permittivity {ground.permittivity:g} "
            f"and {ground.conductivity_s_per_m * 1e3:g} mS/m."
        )
    return _GROUNDS[ground.kind] if ground else 0


def _metal(wires: Sequence[Wire], notes: list[str]) -> int:
    """MMANA has one metal for all wires: the one whose surface resistance is nearest their mean."""
    if any(wire.insulation or wire.per_metre for wire in wires):
        notes.append(
            "MMANA has no insulation or loading per metre, so they are left out. "
            "That can move the resonance by several per cent."
        )
    losses = np.array([math.sqrt(wire.permeability / (wire.conductivity_s_per_m or math.inf)) for wire in wires])
    choices = {0: 0.0} | {number: math.sqrt(mu / sigma) for number, (sigma, mu) in METALS.items()}
    mean = np.average(losses, weights=[wire.length_m / wire.radius_m for wire in wires])
    number = min(choices, key=lambda number: abs(choices[number] - mean))
    if not np.allclose(losses, choices[number], rtol=1e-6, atol=0):
        notes.append(f"MMANA has one of a few materials for all wires; the nearest is {_METAL_NAMES[number]}.")
    return number
