"""From the points of a scan to what was found: ambients, the device's emissions, the noise floor and overload."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from statistics import fmean, median, variance

import numpy as np
import pandas as pd

from lpdalab.arrays import Floats, from_db
from lpdalab.bench.roles import Peak
from lpdalab.emission.assessment import Assessment, Curve, Doubt, Emission, Source, judged, zones_of
from lpdalab.emission.clocks import hidden_harmonics
from lpdalab.emission.maximise import PLANES, REPEATS, WEAK_DBM
from lpdalab.emission.plan import EmissionPlan
from lpdalab.emission.reach import reach_dbm
from lpdalab.emission.receiver import PAD_DB, peak_of, trace_of
from lpdalab.emission.steadiness import (
    CLEAR_RISE_DB,
    DEVICE_ON,
    LONG_WATCH_S,
    Point,
    Stages,
    blinks,
    highest_dbm,
    readings_in,
)
from lpdalab.emission.thresholds import OVER_AMBIENT_DB, OVER_NOISE_DB, Thresholds, reads_low
from lpdalab.rf.correction import format_band
from lpdalab.rf.parts import Amplifier

_PAD_TOLERANCE_DB = 0.7
_BACK_OFF_DB = 5
_AGREEMENT_DB = 0.3
_TONE_WITHIN_HZ = 12e3
_STEADY_DB = 2
"""Where a reading stood this much over the usual one, or twice as much for noise, the highest counts."""


def assess_scan(plan: EmissionPlan, points: pd.DataFrame) -> Assessment:
    points, names = points.dropna(subset=["level_dbm"]), list(points.columns)
    stages: Stages = defaultdict(list)
    suspects: dict[tuple[float, int], Stages] = defaultdict(lambda: defaultdict(list))
    for values in points.astype(object).where(points.notna(), None).to_numpy().tolist():
        row = dict(zip(names, values, strict=True))
        stages[row["stage"]].append(row)
        if row["suspect_hz"]:
            suspects[row["suspect_hz"], row["broadband"]][row["stage"]].append(row)
    floors = [_strongest_in(stages["floor"], band.start_hz, band.stop_hz) for band in plan.sub_bands]
    if None in floors:
        return Assessment(doubts=[_why_no_floor(plan, stages)])
    rules = Thresholds(plan, [floor for floor in floors if floor])
    edges_hz = np.array([band[:2] for band in plan.sub_bands]).ravel()
    floor_dbm = np.repeat([rules.floor_dbm(band) for band in plan.sub_bands], 2)
    found = Assessment(
        floor=Curve(edges_hz, plan.field_dbuv_per_m(edges_hz, floor_dbm)),
        spectrum=_spectrum(plan, stages["prescan"]),
        ambient_spectrum=_spectrum(plan, stages["ambient"]),
        detector=next((row["detector"] for row in stages["floor"] if row["detector"]), None),
        rbws_hz={row["rbw_hz"] for row in stages["floor"] if row["rbw_hz"]},
        revisit_s=max((row.get("revisit_s") or 0 for stage in DEVICE_ON for row in stages[stage]), default=0) or None,
        doubts=list(_too_narrow(plan, rules)),
    )
    found.ambients = zones_of(plan, *_ambient_readings(rules, stages["ambient"]))
    missed: list[Point] = []
    for (_, broadband), own in suspects.items():
        emission = _emission(plan, rules, found, own, bool(broadband), stages)
        if emission:
            found.emissions.append(emission)
            found.turns[emission.freq_hz] = _turns(plan, emission, own["turn"])
            missed += own["off"] if emission.source == "ambient" else []
    found.ambients = zones_of(plan, *_ambient_readings(rules, stages["ambient"] + missed))
    found.emissions += hidden_harmonics(plan, found, _TONE_WITHIN_HZ)
    found.rbws_hz |= {one.rbw_hz for one in found.emissions if one.rbw_hz}
    _check_overload(plan, found, stages)
    return found


def _too_narrow(plan: EmissionPlan, rules: Thresholds) -> Iterator[Doubt]:
    for bandwidth_hz in sorted({band.bandwidth_hz for band in plan.sub_bands}):
        rbw_hz = max(rules.rbw_hz(band) or np.inf for band in plan.sub_bands if band.bandwidth_hz == bandwidth_hz)
        if why := reads_low(rbw_hz, bandwidth_hz):
            yield Doubt(f"The scan {why}", "Set the analyzer's RBW to automatic, or widen --freq.")


def _why_no_floor(plan: EmissionPlan, stages: Stages) -> Doubt:
    spans_hz = [row[edge] for row in (*stages["floor"], *stages["ambient"]) for edge in ("start_hz", "stop_hz")]
    if stages["ambient"] and not np.allclose(scanned_hz := (min(spans_hz), max(spans_hz)), plan.band_hz):
        return Doubt(
            f"The scan was planned for an antenna that covers {format_band(*scanned_hz)}, so it cannot be judged with "
            f"one that covers {format_band(*plan.band_hz)}",
            "Leave out --antenna, or scan again with this one.",
        )
    return Doubt("The noise floor has not been read across the band yet", "Resume the run.")


def _strongest_in(rows: Sequence[Point], start_hz: float, stop_hz: float) -> Peak | None:
    for row in rows:
        if row["start_hz"] <= start_hz and stop_hz <= row["stop_hz"]:
            freqs_hz, levels_dbm = trace_of(row)
            inside = (start_hz <= freqs_hz) & (freqs_hz <= stop_hz)
            return Peak(start_hz, float(levels_dbm[inside].max()) if inside.any() else row["level_dbm"], row["rbw_hz"])
    return None


def _spectrum(plan: EmissionPlan, rows: Sequence[Point]) -> Curve | None:
    """The highest of the traces at each frequency, or else the highest marker of each span."""
    if not rows:
        return None
    if traces := [trace_of(row) for row in rows if row["trace_dbm"]]:
        freqs_hz, levels_dbm = (np.concatenate(part) for part in zip(*traces, strict=True))
        highest = pd.Series(levels_dbm).groupby(freqs_hz).max()
        return Curve(highest.index.to_numpy(), plan.field_dbuv_per_m(highest.index, highest))
    by_span = {
        (row["start_hz"], row["stop_hz"]): peak_of(row) for row in sorted(rows, key=lambda row: row["level_dbm"])
    }
    freqs_hz, levels_dbm = np.array(sorted(peak[:2] for peak in by_span.values())).T
    return Curve(freqs_hz, plan.field_dbuv_per_m(freqs_hz, levels_dbm), continuous=False)


def _ambient_readings(rules: Thresholds, rows: Sequence[Point]) -> tuple[Floats, Floats, Floats]:
    readings = []
    for row in rows:
        freqs_hz, levels_dbm = trace_of(row)
        for band in rules.bands_in(row["start_hz"], row["stop_hz"]):
            over = (band.start_hz <= freqs_hz) & (freqs_hz <= band.stop_hz)
            over &= levels_dbm > rules.ambient_dbm(band, row["rbw_hz"])
            readings += [(*pair, rules.guard_hz(band)) for pair in zip(freqs_hz[over], levels_dbm[over], strict=True)]
    freqs_hz, levels_dbm, reaches_hz = np.array(readings).reshape(-1, 3).T
    return freqs_hz, levels_dbm, reaches_hz


def _level_dbm(rows: Sequence[Point]) -> float:
    return float(median(row["level_dbm"] for row in rows))


def _emission(
    plan: EmissionPlan, rules: Thresholds, found: Assessment, own: Stages, broadband: bool, stages: Stages
) -> Emission | None:
    """None for a flicker of the noise that never came back."""
    seen = [row for stage in DEVICE_ON for row in own[stage]]
    if not seen:
        return None
    top, note = max(seen, key=lambda row: row["level_dbm"]), ""
    band = rules.band_at(top["suspect_hz"])
    source: Source = "unconfirmed"
    peak = peak_of(top)
    floor_dbm, bursts, could_add_db = rules.floor_dbm(band, peak.rbw_hz), False, 0.0
    if min(len(own[stage]) for stage in ("final", "off", "final" if plan.spares_prompts else "again")) < REPEATS:
        note = "was not measured again with the device off and on"
        if peak.level_dbm < floor_dbm + OVER_NOISE_DB:
            peak = _first_sight(own, stages, peak)
        if plan.spares_prompts and own["prescan"]:
            note = "was not maximised"
            could_add_db = max(reach_dbm(plan, own, plane, floor_dbm) for plane in PLANES) - peak.level_dbm
    elif peak.level_dbm < floor_dbm + OVER_NOISE_DB:
        peak = _first_sight(own, stages, peak)
        if peak.level_dbm < plan.limit_dbm(peak.freq_hz) - plan.settings.margin_db:
            return None
        source, note = "intermittent", "showed once in the pre-scan, and never again"
    else:
        source, note = _source(plan, found, own, peak, floor_dbm)
        if source == "intermittent" and _is_in_bursts(plan, own):
            source, note, bursts = "device", "comes in bursts, and only with the device on", True
        over_db = peak.level_dbm - _level_dbm([*own["final"], *own["again"]])
        if source == "intermittent" or bursts:
            peak = _first_sight(own, stages, peak)
        elif not plan.settings.dwell_s or over_db < _STEADY_DB * (1 + broadband):
            top = sorted(own["final"], key=lambda row: row["level_dbm"])[len(own["final"]) // 2]
            peak = peak_of(top)._replace(level_dbm=_level_dbm([*own["final"], *own["again"]]))
        if source == "device" and own["wide"] and not bursts:
            reach_hz = band.stop_hz - band.start_hz
            noises_dbm = [
                row["level_dbm"]
                for row in stages["final"]
                if row["broadband"] and abs(row["freq_hz"] - peak.freq_hz) < reach_hz
            ]
            peak = _in_limit_bandwidth(peak, peak_of(own["wide"][0]), max([rules.suspect_dbm(band), *noises_dbm]))
    where = {name: top[name] for name in ("plane", "height_m")} | {"angle_deg": top["angle_deg"] % 360}
    within_hz = (top["stop_hz"] - top["start_hz"]) / 250
    return judged(
        plan, peak, source, within_hz, None, could_add_db, broadband=broadband, note=note, bursts=bursts, **where
    )


def _first_sight(own: Stages, stages: Stages, peak: Peak) -> Peak:
    """The reading by which the pre-scan found it, in the limit's bandwidth, if that is higher than `peak`."""
    if not own["prescan"]:
        return peak
    first = own["prescan"][0]
    sightings = [
        row for row in stages["prescan"] if all(row[key] == first[key] for key in ("plane", "height_m", "target_deg"))
    ]
    glimpses = [_glimpse(row, first["start_hz"], first["stop_hz"]) for row in sightings]
    return max([peak, *filter(None, glimpses)], key=lambda one: one.level_dbm)


def _glimpse(row: Point, start_hz: float, stop_hz: float) -> Peak | None:
    freqs_hz, levels_dbm = trace_of(row)
    inside = np.flatnonzero((start_hz <= freqs_hz) & (freqs_hz <= stop_hz))
    if not len(inside):
        return None
    top = inside[np.argmax(levels_dbm[inside])]
    return Peak(float(freqs_hz[top]), float(levels_dbm[top]), row["rbw_hz"])


def _source(plan: EmissionPlan, found: Assessment, own: Stages, top: Peak, floor_dbm: float) -> tuple[Source, str]:
    on_dbm = min(_level_dbm(own[stage]) for stage in ("final", "again") if own[stage])
    off_dbm = _level_dbm(own["off"])
    field_db = float(plan.field_dbuv_per_m(top.freq_hz, top.level_dbm))
    was_there = any(
        zone.start_hz <= top.freq_hz <= zone.stop_hz and field_db < zone.field_dbuv_per_m + OVER_AMBIENT_DB / 2
        for zone in found.ambients
    )
    if was_there or top.level_dbm - max(row["level_dbm"] for row in own["off"]) < OVER_AMBIENT_DB:
        return "ambient", ""
    if on_dbm < top.level_dbm - CLEAR_RISE_DB or blinks(own["turn"] or own["prescan"]):
        return "intermittent", "comes and goes, so it could be the device's or an ambient"
    is_quiet = off_dbm < floor_dbm + OVER_NOISE_DB / 2
    if on_dbm - off_dbm < OVER_AMBIENT_DB:
        return ("noise", "cannot be told from the noise floor") if is_quiet else ("ambient", "")
    if on_dbm - off_dbm < CLEAR_RISE_DB and not is_quiet:
        return "hidden", "shares its frequency with an ambient, and the reading is of both"
    return "device", ""


def _is_in_bursts(plan: EmissionPlan, own: Stages) -> bool:
    """It came each time that the device was watched, and never in a long watch with the device off."""
    if not (dwell_s := plan.settings.dwell_s) or len(own["off"]) < readings_in(LONG_WATCH_S, dwell_s):
        return False
    on_dbm = min(highest_dbm(own[stage]) for stage in ("final", "again") if own[stage])
    varies = np.ptp([row["level_dbm"] for row in own["final"] + own["again"]]) >= CLEAR_RISE_DB
    return bool(varies or blinks(own["turn"] or own["prescan"])) and on_dbm >= highest_dbm(own["off"]) + CLEAR_RISE_DB


def _in_limit_bandwidth(narrow: Peak, wide: Peak, noise_dbm: float) -> Peak:
    """The wide reading, unless it is of a neighbour, or no more than noise could lift a tone to."""
    if not (wide.rbw_hz and abs(wide.freq_hz - narrow.freq_hz) <= wide.rbw_hz):
        return narrow
    tone, noise, both = np.sqrt(from_db([narrow.level_dbm, noise_dbm, wide.level_dbm]))
    if abs(wide.level_dbm - narrow.level_dbm) <= _AGREEMENT_DB or both > tone + noise:
        return wide._replace(freq_hz=narrow.freq_hz)
    return narrow


def _turns(plan: EmissionPlan, emission: Emission, rows: Sequence[Point]) -> dict[str, tuple[Floats, Floats]]:
    cuts = {}
    for plane in sorted({row["plane"] for row in rows}):
        cut = np.array(sorted((row["angle_deg"] % 360, row["level_dbm"]) for row in rows if row["plane"] == plane))
        cuts[plane] = cut[:, 0], plan.field_dbuv_per_m(emission.freq_hz, cut[:, 1]) + emission.directivity_db
    return cuts


def _noise_lift_db(stages: Stages, level_dbm: float) -> float:
    """How much more the peak of noise can lift a signal behind the attenuator than without it."""
    if not stages["floor"]:
        return 0.0
    floor = sorted(stages["floor"], key=lambda row: row["level_dbm"])[len(stages["floor"]) // 2]
    widening = (stages["padded"][0]["rbw_hz"] or 1) / (floor["rbw_hz"] or stages["padded"][0]["rbw_hz"] or 1)
    padded, plain = np.sqrt(widening * from_db(floor["level_dbm"] - level_dbm + np.array([PAD_DB, 0])))
    return float(20 * np.log10((1 + padded) / (1 + plain)))


def _check_overload(plan: EmissionPlan, found: Assessment, stages: Stages) -> None:
    before, after = ([row["level_dbm"] for row in stages[stage]] for stage in ("unpadded", "padded"))
    strongest = max(stages["widest"], key=lambda row: row["level_dbm"], default=None)
    if not strongest or (strongest["level_dbm"] >= WEAK_DBM and min(len(before), len(after)) < REPEATS):
        found.doubts.append(Doubt("Overload has not been checked yet", "Resume the run."))
        return
    signal = f"The strongest signal, {strongest['level_dbm']:.0f} dBm near {strongest['freq_hz'] / 1e6:.0f} MHz,"
    found.overloaded = False
    if strongest["level_dbm"] < WEAK_DBM:
        found.notes.append(f"{signal} is too weak to overload anything.")
        return
    fall_db = fmean(before) - fmean(after)
    scatter_db = 2 * ((variance(before) + variance(after)) / REPEATS) ** 0.5
    scatter_db += _noise_lift_db(stages, fmean(before))
    outcome = f"{signal} fell by {fall_db:.1f} dB behind a {PAD_DB} dB attenuator"
    knees_dbm = [part.output_p1db_dbm for part in plan.chain.receive if isinstance(part, Amplifier)]
    near_knee = strongest["level_dbm"] > min(knees_dbm, default=np.inf) - _BACK_OFF_DB
    # Noise does not fall with the attenuator, and a transmitter that leaves the air falls too far.
    if strongest["level_dbm"] - fmean(before) < CLEAR_RISE_DB and fall_db < PAD_DB - _PAD_TOLERANCE_DB - scatter_db:
        found.overloaded = True
    if found.overloaded or near_knee:
        found.overloaded = True
        why = (
            f"{outcome}{', and is near the amplifier’s 1 dB point' if near_knee else ''}: the receiver is overloaded, "
            "so readings are low and some may be spurious"
        )
        cure = "Add an attenuator or a filter ahead of the amplifier, or take it out, and say so in the bench file."
        found.doubts.insert(0, Doubt(why, cure))
    elif abs(fall_db - PAD_DB) > _PAD_TOLERANCE_DB + scatter_db:
        found.overloaded = None
        found.notes.append(f"{outcome}. It is not steady, so overload could not be checked.")
    else:
        found.notes.append(f"{outcome}, so there is no overload.")
