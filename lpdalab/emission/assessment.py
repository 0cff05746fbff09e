"""What was found, the same whether it was measured here or read from a saved trace."""

import math
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

import numpy as np

from lpdalab.arrays import Floats
from lpdalab.bench.roles import Peak
from lpdalab.emission.budget import budget_at
from lpdalab.emission.directivity import directivity_db
from lpdalab.emission.limits import LimitLine
from lpdalab.emission.plan import EmissionPlan
from lpdalab.emission.thresholds import OVER_AMBIENT_DB
from lpdalab.rf.specimen import DBUV_OVER_DBM
from lpdalab.verdicts.rules import Verdict

Source = Literal["device", "ambient", "hidden", "intermittent", "unconfirmed", "noise"]
_RESOLUTION = 1e-5
"""An analyzer's frequency is trusted this far, so a signal this near a limit's edge gets the tighter value."""
FLOOR_CURE = "Move the antenna closer, or add an amplifier."
AMBIENT_CURE = "Measure closer, in a screened room, or when the ambients are off the air."
_CURES = {
    "hidden": AMBIENT_CURE,
    "intermittent": "Scan a narrow --freq round it with a longer --dwell.",
    "unconfirmed": "Scan a narrow --freq round it, or raise --maximise.",
    "noise": FLOOR_CURE,
}
_BUDGET_CURES = {
    "Site": "Measure on a site that has passed lpdalab site, and give that result as --site.",
    "Antenna factor": "Calibrate the antenna with lpdalab gain, and give that result as --antenna-factor.",
}


@dataclass(frozen=True)
class Emission:
    freq_hz: float
    source: Source
    reading_dbuv: float
    antenna_factor_db_per_m: float
    cable_loss_db: float
    amplifier_gain_db: float
    field_dbuv_per_m: float
    limit_dbuv_per_m: float
    margin_db: float
    """Positive under the limit."""
    verdict: Verdict | None
    """None for an ambient, which is not judged."""
    rbw_hz: float | None
    broadband: bool | None = None
    plane: str | None = None
    angle_deg: float | None = None
    height_m: float | None = None
    note: str = ""
    directivity_db: float = 0.0
    """The part of the antenna factor that makes up for rays which arrive off boresight."""
    limit_detector: str | None = None
    uncertainty_db: float | None = None
    added_db: float = 0.0
    """The margin that the decision rule asks of a pass."""
    bursts: bool = False
    """It showed in only some of the readings at its worst position."""
    cure: str = ""
    """What would settle it, if it is inconclusive."""


class Doubt(NamedTuple):
    why: str
    """A sentence without its full stop."""
    cure: str

    def __str__(self) -> str:
        return f"{self.why}. {self.cure}"


class AmbientZone(NamedTuple):
    start_hz: float
    stop_hz: float
    freq_hz: float
    field_dbuv_per_m: float
    limit_dbuv_per_m: float

    @property
    def masks(self) -> bool:
        """Whether an emission over the limit could pass unseen here."""
        return self.field_dbuv_per_m + OVER_AMBIENT_DB > self.limit_dbuv_per_m


class Curve(NamedTuple):
    freqs_hz: Floats
    fields_dbuv_per_m: Floats
    continuous: bool = True


@dataclass
class Assessment:
    emissions: list[Emission] = field(default_factory=list)
    ambients: list[AmbientZone] = field(default_factory=list)
    spectrum: Curve | None = None
    ambient_spectrum: Curve | None = None
    other_spectra: dict[str, Curve] = field(default_factory=dict)
    """By detector."""
    floor: Curve | None = None
    turns: dict[float, dict[str, tuple[Floats, Floats]]] = field(default_factory=dict)
    """By an emission's frequency and by plane: angles, and the field at each."""
    rbws_hz: set[float] = field(default_factory=set)
    detector: str | None = None
    overloaded: bool | None = None
    """None if that was not checked."""
    revisit_s: float | None = None
    """The longest time between two looks at a frequency while it was watched."""
    doubts: list[Doubt] = field(default_factory=list)
    """Each keeps the whole from passing."""
    notes: list[str] = field(default_factory=list)


def judged(
    plan: EmissionPlan,
    peak: Peak,
    source: Source,
    within_hz: float = 0,
    line: LimitLine | None = None,
    could_add_db: float = 0,
    **details: Any,
) -> Emission:
    """`within_hz` is how finely the reading tells its frequency.

    `line` is the part of the limit whose own detector gave the reading. Without it, it is taken for a peak reading.
    `could_add_db` is what maximising might add to one that was not maximised.
    """
    factor_db, cable_db, amplifier_db = (float(term) for term in plan.terms_db(peak.freq_hz))
    field_db = float(plan.field_dbuv_per_m(peak.freq_hz, peak.level_dbm))
    if details.get("plane") and source in ("device", "hidden", "unconfirmed"):
        details["directivity_db"] = missed_db = directivity_db(plan, peak.freq_hz, details["plane"])
        factor_db, field_db = factor_db + missed_db, field_db + missed_db
    within_hz += _RESOLUTION * peak.freq_hz
    limit_db = float((line or plan.limit).at(peak.freq_hz, within_hz))
    segment = (line or plan.limit).segment_at(peak.freq_hz)
    detector, peak_line, needs_average = segment.detector, plan.limit.of("peak"), False
    if not line and detector == "average" and peak_line and (peak_db := float(peak_line.at(peak.freq_hz))) > limit_db:
        needs_average = field_db <= peak_db
        detector, limit_db = (detector, limit_db) if needs_average else ("peak", peak_db)
    margin_db, unseen_db, budget = limit_db - field_db, 0.0, budget_at(plan, peak.freq_hz)
    if details.get("broadband") and peak.rbw_hz:
        unseen_db = max(10 * math.log10(segment.measuring_bandwidth_hz / peak.rbw_hz), 0)
    verdict: Verdict | None = "inconclusive"
    note, cure = details.pop("note", ""), _CURES.get(source, "")
    is_loose = source in ("intermittent", "unconfirmed") or details.get("bursts")
    if source == "ambient":
        verdict = None
    elif source == "device" and margin_db < 0 and needs_average:
        note, cure = "is between the average and the peak limit", "Measure it with the average detector too."
    elif source == "device" and margin_db < 0:
        verdict = "fail"
    elif is_loose and margin_db < max(plan.settings.margin_db, could_add_db):
        cure = cure or _CURES["intermittent"]  # it was not maximised
    elif margin_db >= unseen_db + budget.added_db:
        verdict = "pass"
    elif source == "device" and margin_db < unseen_db:
        note = f"is noise, and could read {unseen_db:.1f} dB more in the limit's bandwidth"
        cure = "Measure it in the limit's bandwidth."
    elif source == "device":
        note = f"is {margin_db:.1f} dB under the limit, and the uncertainty asks for {unseen_db + budget.added_db:.1f}"
        cure = _BUDGET_CURES.get(budget.terms[0].name, "Narrow the largest term of the uncertainty budget.")
    reading_dbuv = peak.level_dbm + DBUV_OVER_DBM
    terms = reading_dbuv, factor_db, cable_db, amplifier_db, field_db, limit_db, margin_db
    details |= {"limit_detector": detector, "uncertainty_db": budget.expanded, "added_db": budget.added_db}
    cure = cure if verdict == "inconclusive" else ""
    return Emission(peak.freq_hz, source, *terms, verdict, peak.rbw_hz, note=note, cure=cure, **details)


def zones_of(plan: EmissionPlan, freqs_hz: Floats, levels_dbm: Floats, reaches_hz: Floats) -> list[AmbientZone]:
    """Ambient readings, each reaching so far to either side, joined where they touch."""
    zones: list[AmbientZone] = []
    fields, limits = plan.field_dbuv_per_m(freqs_hz, levels_dbm), plan.limit.at(freqs_hz)
    for index in np.argsort(freqs_hz - reaches_hz):
        freq_hz, reach_hz = float(freqs_hz[index]), float(reaches_hz[index])
        zone = AmbientZone(freq_hz - reach_hz, freq_hz + reach_hz, freq_hz, float(fields[index]), float(limits[index]))
        if zones and zone.start_hz <= zones[-1].stop_hz:
            last = zones.pop()
            strongest = max(last, zone, key=lambda one: one.field_dbuv_per_m)
            zone = strongest._replace(start_hz=last.start_hz, stop_hz=max(last.stop_hz, zone.stop_hz))
        zones.append(zone)
    return zones
