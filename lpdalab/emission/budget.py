"""The uncertainty of a field strength, in the manner of CISPR 16-4-2, and what it adds to a reading.

The typical values and U_CISPR are recalled from that standard, for a log-periodic at 3 m, and are not confirmed.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from lpdalab.emission.plan import EmissionPlan
from lpdalab.rf.correction import Correction
from lpdalab.rf.parts import Amplifier
from lpdalab.rf.specimen import port_reflections
from lpdalab.uncertainty import Budget, Term

TYPICAL, DECLARED, ALLOWED = "typical (recalled)", "bench file", "lpdalab's allowance"
SITE_CRITERION_DB = 4.0
UNCHECKED_SITE_DB = 10.0
_TYPICAL_DISTANCE_M = 3
_TYPICAL_REFLECTION = 1 / 3
_SAME_DISTANCE = 0.05
_NSA_TOP_HZ = 1e9


@dataclass(frozen=True)
class FieldBudget(Budget):
    """In dB, at one frequency. `expanded` is CISPR's U_lab."""

    freq_hz: float = 0.0

    @property
    def cispr_db(self) -> float:
        """U_CISPR."""
        return 6.3 if self.freq_hz <= 1e9 else 5.2 if self.freq_hz <= 6e9 else 5.5

    @property
    def added_db(self) -> float:
        """What is added to a reading before it may pass."""
        return max(self.expanded - self.cispr_db, 0.0)


def budget_at(plan: EmissionPlan, freq_hz: float) -> FieldBudget:
    freq_hz = min(max(freq_hz, plan.band_hz[0]), plan.band_hz[1])
    nearer = _TYPICAL_DISTANCE_M / plan.settings.distance_m
    distance = Term("Distance", 0.3 * nearer, "rectangular", TYPICAL)
    level = Term("Receiver's sine-wave accuracy", 1.0, "normal", TYPICAL)
    if plan.has_bench:
        declared = plan.bench.uncertainty
        level = Term(level.name, declared.level_db, "rectangular", DECLARED)
        if (own_db := 20 * math.log10(1 + declared.distance_m / plan.settings.distance_m)) > distance.half_width:
            distance = Term(distance.name, own_db, "rectangular", DECLARED)
    terms = [
        _site(plan, freq_hz),
        _antenna_factor(plan, freq_hz),
        level,
        *_chain(plan, freq_hz),
        *_mismatch(plan, freq_hz),
        Term("Pulse amplitude", 1.5, "rectangular", TYPICAL),
        Term("Pulse rate", 1.5, "rectangular", TYPICAL),
        Term("Phase centre", 1.0 * nearer, "rectangular", TYPICAL),
        Term("Cross-polarization", 0.9, "rectangular", TYPICAL),
        Term("Directivity", 0.5, "rectangular", TYPICAL),
        Term("Antenna factor's interpolation", 0.3, "rectangular", TYPICAL),
        Term("Antenna factor's change with height", 0.3, "rectangular", TYPICAL),
        distance,
        Term("Nearness to the noise floor", 0.5, "normal", TYPICAL),
        Term("Reading", 0.2, "normal", TYPICAL),
        Term("Table height", 0.1, "normal", TYPICAL),
    ]
    return FieldBudget(tuple(sorted(terms, key=lambda term: -term.standard)), freq_hz)


def why_site_is_unchecked(plan: EmissionPlan, freq_hz: float) -> str | None:
    """None where a check that passed holds."""
    if (site := plan.settings.site) is None:
        return "not checked"
    if site.simulated and not plan.is_simulated:
        return f"{site.name} is simulated"
    if site.verdict != "pass" or site.deviation_db > SITE_CRITERION_DB:
        outcome = "was inconclusive" if site.verdict == "inconclusive" else "failed"
        return f"{site.name} {outcome}, up to {site.deviation_db:.1f} dB from theory"
    if abs(site.distance_m / plan.settings.distance_m - 1) > _SAME_DISTANCE:
        return f"{site.name} was checked at {site.distance_m:g} m"
    if not site.band_hz[0] <= freq_hz <= min(site.band_hz[1], _NSA_TOP_HZ):
        return f"{site.name} does not reach this frequency"
    return None


def _site(plan: EmissionPlan, freq_hz: float) -> Term:
    site, why = plan.settings.site, why_site_is_unchecked(plan, freq_hz)
    if site and why is None:
        return Term("Site", SITE_CRITERION_DB, "triangular", f"{site.name} passed")
    terms = [Term("Site", UNCHECKED_SITE_DB, "triangular", f"{ALLOWED}: {why}")]
    if site and (plan.is_simulated or not site.simulated):  # what was measured may widen it, and never narrows it
        terms.append(Term("Site", site.deviation_db, "rectangular", str(why)))
    return max(terms, key=lambda term: term.standard)


def _own(name: str, table: Correction | None, freq_hz: float) -> Term | None:
    if table and table.uncertainty_db:
        return Term(name, float(table.at(freq_hz, "uncertainty_db")), "normal", table.name)
    return None


def _antenna_factor(plan: EmissionPlan, freq_hz: float) -> Term:
    if not (plan.is_corrected or plan.settings.antenna_factor):
        return Term("Antenna factor", 3.0, "normal", f"{ALLOWED}: not calibrated")
    return _own("Antenna factor", plan.settings.antenna_factor, freq_hz) or Term(
        "Antenna factor", 2.0, "normal", TYPICAL
    )


def _chain(plan: EmissionPlan, freq_hz: float) -> Iterator[Term]:
    settings = plan.settings
    if plan.is_corrected or settings.cable or not plan.passive_parts:
        yield _own("Cable loss", settings.cable, freq_hz) or Term("Cable loss", 0.2, "normal", TYPICAL)
    else:
        loss_db = sum(float(part.loss_doubt_db(freq_hz)) for part in plan.passive_parts)
        yield Term("Cable loss", loss_db, "rectangular", DECLARED)
    if not plan.is_corrected and any(gains_db := plan.amplifier.values_db):
        is_one_figure = len(set(gains_db)) == 1
        allowed = Term("Amplifier gain", 1.0 if is_one_figure else 0.3, "rectangular", ALLOWED)
        yield _own(allowed.name, settings.amplifier, freq_hz) or allowed


def _mismatch(plan: EmissionPlan, freq_hz: float) -> Iterator[Term]:
    if not plan.has_bench:
        yield Term("Mismatch", 0.95, "U-shaped", TYPICAL)
        return
    port_swr, antenna = plan.bench.uncertainty.port_swr, _TYPICAL_REFLECTION
    if not (plan.is_corrected or plan.settings.antenna_factor):
        antenna = plan.specimen.reflection(float(f"{freq_hz:.2g}"))  # near enough, and so solved seldom
    loops = {"Mismatch": antenna * port_reflections(plan.chain, freq_hz, port_swr)[1]}
    if any(isinstance(part, Amplifier) for part in plan.chain.receive):
        loops["Mismatch after the amplifier"] = ((port_swr - 1) / (port_swr + 1)) ** 2
    for name, loop in loops.items():
        yield Term(name, -20 * math.log10(1 - loop), "U-shaped", DECLARED)
