"""The causes that lie in the antenna itself. Most variants are only a new network on wires that are solved once."""

import math
from collections.abc import Callable, Sequence
from functools import cache, partial

import numpy as np

from lpdalab.antenna.alterations import (
    OPEN_OHM,
    broken,
    elements,
    feeder_ohm,
    uncrossed,
    with_feeder,
    with_longer_elements,
)
from lpdalab.antenna.geometry import Antenna
from lpdalab.arrays import Complexes, Floats
from lpdalab.diagnosis.fitting import Explanation, Finding, Prior, Values
from lpdalab.mom import multiport
from lpdalab.mom.network import excite
from lpdalab.mom.solver import Multiport
from lpdalab.units import LIGHT_M_PER_S

MOST_SIZE_ERROR = 0.12
_NOTABLE_SIZE = 0.015
SIZE_ALLOWANCE = Prior(0.0, 0.005, -_NOTABLE_SIZE, _NOTABLE_SIZE)
"""Two sound solvers, or a model and a careful build, differ by about this in resonant frequency."""
_NOTABLE_FEEDER = 1.15
_FEEDER_DOUBT = 0.08  # the capacitance of the gaps, which no two solvers agree on, loads the feeder
# Between the values that are solved, in nepers.
_FEEDER_STEP = 0.25
_LENGTH_STEP = 0.03
_FEEDER_RANGE_OHM = (30, 1000)
_DAMAGE_OHM = (-OPEN_OHM, -500.0, -230.0, -110.0)  # in series with an element: open, and less and less shortened
_MOST_ELEMENTS = 40
_MOST_WAVELENGTHS = 16  # of wire, in an antenna that is solved again for each length of its elements

Respond = Callable[[Antenna], Complexes]


class Variants:
    """The ways in which one antenna can differ from its model."""

    def __init__(self, antenna: Antenna, top_hz: float) -> None:
        self.antenna, self.feeder_ohm = antenna, feeder_ohm(antenna)
        every = elements(antenna)
        # A wire this short is a terminal for a stub or a source, and no element.
        real = {n: one for n, one in enumerate(every, 1) if one.length_m * top_hz > 0.1 * LIGHT_M_PER_S}
        self.elements = real if len(real) <= _MOST_ELEMENTS else {}
        self._is_small = sum(one.length_m for one in every) * top_hz <= _MOST_WAVELENGTHS * LIGHT_M_PER_S

    def solved(self, variant: Antenna, freqs_hz: Floats) -> Multiport:
        """With a gap in each element, so that any can be broken."""
        return multiport(variant, freqs_hz, extra=[element.middle for element in self.elements.values()])

    def responses(self, responder: Callable[[Antenna], Respond]) -> Callable[[Values], Complexes]:
        """The response for any values. `responder` solves a set of wires, and what it returns drives them.

        Each is called once for each variant. Between element lengths and feeder impedances, the response is cubic.
        """

        @cache
        def cut_to(length_node: int) -> tuple[Antenna, Respond]:
            factor = math.exp(length_node * _LENGTH_STEP)
            antenna = with_longer_elements(self.antenna, factor) if length_node else self.antenna
            return antenna, responder(antenna)

        @cache
        def at_node(damage: tuple[int, float] | None, straight: bool, length_node: int, feeder_node: int) -> Complexes:
            antenna, respond = cut_to(length_node)
            antenna = uncrossed(antenna) if straight else antenna
            if feeder_node and self.feeder_ohm:
                antenna = with_feeder(antenna, self.feeder_ohm * math.exp(feeder_node * _FEEDER_STEP))
            return respond(broken(antenna, self.elements[damage[0]], damage[1]) if damage else antenna)

        def response(values: Values) -> Complexes:
            state = values.get("broken_element"), values.get("uncrossed_feed", False)
            lengths = _cubic(values.get("length", 0.0) / _LENGTH_STEP)
            feeders = _cubic(values.get("feeder", 0.0) / _FEEDER_STEP)
            if len(lengths) == len(feeders) == 1:
                return at_node(*state, *lengths, *feeders)
            terms = (a * b * at_node(*state, i, j) for i, a in lengths.items() for j, b in feeders.items())
            return np.asarray(sum(terms))

        return response

    def explanations(self, size_starts: Sequence[float]) -> list[Explanation]:
        sizes = [{"size": size} for size in size_starts]
        prior = Prior(0.0, 0.05, -MOST_SIZE_ERROR, MOST_SIZE_ERROR)
        found = [Explanation("frequency_shift", {"size": prior}, partial(describe_size, "size"), lambda _: sizes, 2)]
        if len(self.elements) > 1 and self._is_small:
            lengths = [{"length": node * _LENGTH_STEP, "size": 0.0} for node in (-3, -2, -1, 1, 2, 3)]
            priors = {"length": prior, "size": Prior(0.0, 1e-4)}
            found.append(Explanation("frequency_shift", priors, partial(describe_size, "length"), lambda _: lengths))
        if self.elements:
            states = [(number, ohm) for number in self.elements for ohm in _DAMAGE_OHM]
            starts = [{"broken_element": state} for state in states]
            cost = 8 + 2 * math.log(len(states))
            found.append(Explanation("broken_element", {}, self._describe_damage, lambda _: starts, 3, cost))
        if self.feeder_ohm:
            low, high = (math.log(ohm / self.feeder_ohm) for ohm in _FEEDER_RANGE_OHM)
            nodes = [{"feeder": n * _FEEDER_STEP} for n in range(-15, 16) if n and low <= n * _FEEDER_STEP <= high]
            feeder = {"feeder": Prior(0.0, 0.8, min(low, 0), max(high, 0))}
            found.append(Explanation("feeder_impedance", feeder, self._describe_feeder, lambda _: nodes))
        if uncrossed(self.antenna) != self.antenna:
            finding = Finding(None, "", "The readings follow the model with its feeder run straight, not transposed.")
            found.append(Explanation("uncrossed_feed", {}, lambda _: finding, lambda _: [{"uncrossed_feed": True}]))
        return found

    def _describe_damage(self, values: Values) -> Finding:
        number, reactance_ohm = values["broken_element"]
        element = self.elements[number]
        how = "open or missing" if reactance_ohm == -OPEN_OHM else "detuned, as if part of it were lost"
        text = (
            f"The readings follow the model with element {number} "
            f"({element.length_m * 1000:.0f} mm long, wire {element.middle.wire} of the file) {how}."
        )
        return Finding(number, "element", text)

    def _describe_feeder(self, values: Values) -> Finding:
        ohm = (self.feeder_ohm or 0) * math.exp(values["feeder"])
        text = f"The readings follow the model with a {ohm:.0f} Ω feeder in place of its {self.feeder_ohm:g} Ω."
        return Finding(ohm, "ohm", text, abs(values["feeder"]) >= math.log(_NOTABLE_FEEDER), doubt=_FEEDER_DOUBT * ohm)


def describe_size(name: str, values: Values) -> Finding:
    size = math.exp(values[name])
    how = "all of it were built" if name == "size" else "its elements were cut"
    text = (
        f"The antenna behaves as if {how} {abs(size - 1) * 100:.1f} % too {'long' if size > 1 else 'short'}: "
        f"its response lies {abs(1 / size - 1) * 100:.1f} % {'lower' if size > 1 else 'higher'} in frequency."
    )
    notable, details = abs(values[name]) >= _NOTABLE_SIZE, {"length_error_percent": 100 * (size - 1)}
    return Finding(100 * (1 / size - 1), "%", text, notable, details, 100 * SIZE_ALLOWANCE.spread)


def driven(wires: Multiport, antenna: Antenna) -> tuple[Complexes, Complexes]:
    """For each frequency, the gap voltages at one watt, and the input impedance."""
    fed = excite(antenna, wires.ports, wires.admittance_s, wires.freqs_hz)
    power_w = np.sum(fed.source_volts * fed.source_amps.conj(), axis=1).real / 2
    volts = fed.gap_volts / np.sqrt(np.maximum(power_w, 1e-30))[:, None]
    return volts, fed.source_volts[:, 0] / fed.source_amps[:, 0]


def _cubic(position: float) -> dict[int, float]:
    """Lagrange's weights for the four whole numbers round it."""
    node, t = int(position // 1), position % 1
    if min(t, 1 - t) < 1e-9:
        return {round(position): 1.0}
    return {
        node - 1: -t * (t - 1) * (t - 2) / 6,
        node: (t + 1) * (t - 1) * (t - 2) / 2,
        node + 1: -(t + 1) * t * (t - 2) / 2,
        node + 2: (t + 1) * t * (t - 1) / 6,
    }
