"""What was found, the same whether it was measured here or read from a saved trace."""

import math
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

import numpy as np

from lpdalab.arrays import Floats
from lpdalab.bench.roles import Peak
from lpdalab.emission.directivity import directivity_db
from lpdalab.emission.plan import EmissionPlan
from lpdalab.emission.thresholds import OVER_AMBIENT_DB
from lpdalab.rf.specimen import DBUV_OVER_DBM
from lpdalab.verdicts.rules import Verdict

Source = Literal["device", "ambient", "hidden", "intermittent", "unconfirmed", "noise"]
CLEAR_RISE_DB = 6
"""A signal that rises this much when the device is switched on is the device's."""
_RESOLUTION = 1e-5
"""An analyzer's frequency is trusted this far, so a signal this near a limit's edge gets the tighter value."""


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
    floor: Curve | None = None
    turns: dict[float, dict[str, tuple[Floats, Floats]]] = field(default_factory=dict)
    """By an emission's frequency and by plane: angles, and the field at each."""
    rbws_hz: set[float] = field(default_factory=set)
    detector: str | None = None
    overloaded: bool | None = None
    """None if that was not checked."""
    doubts: list[str] = field(default_factory=list)
    """Each keeps the whole from passing."""
    notes: list[str] = field(default_factory=list)


def judged(plan: EmissionPlan, peak: Peak, source: Source, within_hz: float = 0, **details: Any) -> Emission:
    """`within_hz` is how finely the reading tells its frequency."""
    factor_db, cable_db, amplifier_db = (float(term) for term in plan.terms_db(peak.freq_hz))
    field_db = float(plan.field_dbuv_per_m(peak.freq_hz, peak.level_dbm))
    if details.get("plane") and source in ("device", "hidden"):
        details["directivity_db"] = missed_db = directivity_db(plan, peak.freq_hz, details["plane"])
        factor_db, field_db = factor_db + missed_db, field_db + missed_db
    limit_db = float(plan.limit.at(peak.freq_hz, within_hz + _RESOLUTION * peak.freq_hz))
    margin_db, unseen_db = limit_db - field_db, 0.0
    if details.get("broadband") and peak.rbw_hz:
        bandwidth_hz = plan.limit.segment_at(peak.freq_hz).measuring_bandwidth_hz
        unseen_db = max(10 * math.log10(bandwidth_hz / peak.rbw_hz), 0)
    verdict: Verdict | None = "pass" if margin_db >= unseen_db else "inconclusive"
    if source == "ambient":
        verdict = None
    elif source == "device" and margin_db < 0:
        verdict = "fail"
    elif source == "device" and verdict == "inconclusive":
        details["note"] = f"is noise, and could read {unseen_db:.1f} dB more in the limit's bandwidth"
    elif source in ("intermittent", "unconfirmed") and margin_db < plan.settings.margin_db:
        verdict = "inconclusive"  # it was not maximised
    reading_dbuv = peak.level_dbm + DBUV_OVER_DBM
    terms = reading_dbuv, factor_db, cable_db, amplifier_db, field_db, limit_db, margin_db
    return Emission(peak.freq_hz, source, *terms, verdict, peak.rbw_hz, **details)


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
