"""The causes by id, and what to do about each."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple


class Advice(NamedTuple):
    cure: str
    test: str
    """A measurement whose outcome depends on this cause and hardly on the others."""


ADVICE = {
    "pointing_offset": Advice(
        "Aim the boom at the source and set the rotator's zero there.",
        "turn the antenna over about its boom and measure again (a pointing error stays on the same side)",
    ),
    "compression": Advice(
        "Lower the generator's level, or put an attenuator before the amplifier or receiver.",
        "measure again 10 dB lower (only compression changes the main lobe)",
    ),
    "noise_floor": Advice(
        "Raise the level, narrow the receiver's bandwidth, or shorten the range. Check for leakage past the antennas.",
        "read the level with the source off, then with a load in place of the antenna (only a floor remains)",
    ),
    "drift": Advice(
        "Let the instruments warm up, check batteries and connectors, and measure again.",
        "turn the other way (only drift changes sides)",
    ),
    "reflection": Advice(
        "Clear or cover what stands in that direction, move the range, or declare the wall in the bench file.",
        "move the mast a quarter wave and measure again (only a reflection changes)",
    ),
    "cross_polarization": Advice(
        "Level the elements of both antennas, keep the feed cable along the boom, and check which plane is named.",
        "roll the source while watching the side null (only cross-polarization deepens it)",
    ),
    "uncrossed_feed": Advice(
        "Rewire the feeder so that it changes sides between each element and the next.",
        "check with an ohmmeter that neighbouring arms on one side go to opposite conductors",
    ),
    "broken_element": Advice(
        "Check that element's length, and its joints with an ohmmeter.",
        "measure where that element is half a wave long, and well away from there (a broken one matters only near it)",
    ),
    "frequency_shift": Advice(
        "Measure the elements against the model. Trim or lengthen them, or put the real lengths in the model.",
        "sweep the SWR across the band (a size error moves the whole curve)",
    ),
    "feeder_impedance": Advice(
        "Measure the feeder's spacing and diameter, and put the fitted impedance in the model.",
        "measure the impedance at the antenna's own terminals (its mean follows the feeder's)",
    ),
    "cable": Advice(
        "Declare the cable in the bench file, or measure at the antenna's own connector.",
        "measure the return loss of the cable with its far end open (half of it is the cable's loss)",
    ),
    "bad_coupler": Advice(
        "Check the coupler's or bridge's direction and connectors, and calibrate again.",
        "measure an open, a short and a load in place of the antenna",
    ),
}
IN_ANTENNA = {"uncrossed_feed", "broken_element", "frequency_shift", "feeder_impedance"}
UNEXPLAINED = "The disagreement is unexplained: no known cause fits it well enough to be named."
CHECK_THE_MODEL = "Check that the model is of this antenna, and the frequency and the units."


@dataclass(frozen=True)
class Cause:
    id: str
    estimate: float | None
    unit: str
    evidence: str
    doubt: float | None = None
    """Of the estimate, at about 95 %, if the cause is the right one."""
    explains: float = 1.0
    """Its share of the disagreement."""
    details: Mapping[str, Any] = field(default_factory=dict)
    rivals: Sequence["Cause"] = ()
    """What would fit as well in its place."""
    cure: str = ""
    """Where more is known than the advice for its id says."""

    @property
    def action(self) -> str:
        return self.cure or ADVICE[self.id].cure

    def summary(self) -> dict[str, Any]:
        """As result.json has it."""

        def rounded(value: Any) -> Any:
            return round(float(value), 3) + 0 if isinstance(value, float) else value

        interval = None
        if self.estimate is not None and self.doubt is not None:
            interval = [rounded(self.estimate + side * self.doubt) for side in (-1, 1)]
        return {
            "id": self.id,
            "estimate": rounded(self.estimate),
            "unit": self.unit,
            "interval": interval,
            "evidence": self.evidence,
            "explains": rounded(self.explains),
            "action": self.action,
            "alike": list(dict.fromkeys(rival.id for rival in self.rivals)),
            **{name: rounded(value) for name, value in self.details.items()},
        }


@dataclass(frozen=True)
class Diagnosis:
    named: Sequence[Cause] = ()
    """Those that matter most come first."""
    left: str | None = None
    """A sentence on what stays unexplained."""
    notes: Sequence[str] = ()

    @property
    def causes(self) -> list[Cause]:
        """Those that are named, then any others that fit alike."""
        causes = list(self.named)
        for one in self.named:
            for rival in one.rivals:
                if rival.id not in [cause.id for cause in causes]:
                    causes.append(replace(rival, rivals=[one]))
        return causes

    @property
    def ids(self) -> set[str]:
        return {cause.id for cause in self.causes}

    def summary(self) -> list[dict[str, Any]]:
        return [cause.summary() for cause in self.causes]
