"""What a pattern measurement has established, what the room hides, and the next step, in words."""

import math
from collections.abc import Sequence

import numpy as np

from lpdalab.arrays import wrap_deg
from lpdalab.pattern.alignment import ALIGNED_DB
from lpdalab.pattern.checks import CHECKS
from lpdalab.pattern.intervals import MAIN_METRICS
from lpdalab.pattern.judge import JudgedPattern
from lpdalab.pattern.judged import JudgedCut
from lpdalab.report.causes import DEFECT_HEADLINE

_CHECK_TITLES = {"main_lobe": "main lobe", "beamwidth": "beamwidth", "front_to_back": "front-to-back ratio"}
_NOTABLE_DB = 0.5
_TELLING_RATIO_DB = 3  # a lower bound under this says nothing of a beam
_BEHIND_DEG = 140
_NEAR_M = 2.5  # a range this short gains nothing by being shorter


def headline(judged: JudgedPattern) -> str:
    cuts, other = judged.cuts, judged.against or "the model"
    verdicts, total = [cut.verdict for cut in cuts], len(cuts)
    if all(cut.read.unusable for cut in cuts):
        return "The measurement is unusable: its sweeps disagree with one another, so it says nothing of the antenna."
    if not judged.is_judged:
        return f"{_main_metrics(cuts)} With no model there is no verdict."
    if "fail" in verdicts:
        what = "corrected pattern" if judged.is_corrected else "measurement"
        return f"The {what} disagrees with {other}{_in_cuts(verdicts.count('fail'), total)}."
    if "inconclusive" in verdicts:
        return " ".join(filter(None, [_agreement(judged), _what_is_open(judged)]))
    if judged.verdict != "pass":
        return DEFECT_HEADLINE
    largest_db = max(cut.estimate.value("rms_error_db") or 0 for cut in cuts)
    cut = "corrected cut" if judged.is_corrected else "cut"
    return (
        f"{f'All {total} {cut}s agree' if total > 1 else f'The {cut} agrees'} with {other}: "
        f"the rms error is at most {largest_db:.2f} dB, and {judged.tolerances.tolerance_db:g} dB is allowed."
    )


def _in_cuts(count: int, total: int) -> str:
    return "" if total == 1 else f" in all {total} cuts" if count == total else f" in {count} of {total} cuts"


def _main_metrics(cuts: Sequence[JudgedCut]) -> str:
    parts = []
    if widths := [cut.metrics["hpbw_deg"].value for cut in cuts if "hpbw_deg" in cut.metrics]:
        parts.append(f"beamwidth is {_span(widths)}°")
    if ratios := [cut.metrics["front_to_back_db"] for cut in cuts if "front_to_back_db" in cut.metrics]:
        is_bound = any(ratio.interval[1] is None for ratio in ratios)
        least_db = math.floor(min(ratio.interval[0] for ratio in ratios))
        bound = f"at least {least_db} dB" if least_db > 0 else "hidden by multipath or noise"
        parts.append(f"front-to-back ratio is {bound if is_bound else _span([r.value for r in ratios]) + ' dB'}")
    return f"The {', and the '.join(parts)}." if parts else "The readings show no beamwidth or front-to-back ratio."


def _span(values: list[float]) -> str:
    return " to ".join(dict.fromkeys(f"{round(value):d}" for value in (min(values), max(values))))


def _agreement(judged: JudgedPattern) -> str | None:
    """The checks that passed: those that did in every cut, or else the main lobe where it did."""
    total, other = len(judged.cuts), judged.against or "the model"
    if total > 1 and (passed := sum(cut.verdict == "pass" for cut in judged.cuts)) > total / 2:
        return f"{passed} of {total} cuts agree with {other}."
    counts = {name: sum(cut.decision.verdict_of(name) == "pass" for cut in judged.cuts) for name in _CHECK_TITLES}
    if not (count := counts["main_lobe"]):
        return None
    *others, last = [title for name, title in _CHECK_TITLES.items() if counts[name] == total or name == "main_lobe"]
    if count < total or not others:
        return f"The main lobe agrees with {other}{_in_cuts(count, total)}."
    return f"The {', '.join(others)} and {last} agree with {other}{_in_cuts(count, total)}."


def _what_is_open(judged: JudgedPattern) -> str:
    cuts = [cut for cut in judged.cuts if cut.verdict == "inconclusive"]
    where = _in_cuts(len(cuts), len(judged.cuts)).replace(f" in all {len(cuts)} cuts", "")
    if not (in_room := _limited_by_room(judged)):
        return f"The measurement is inconclusive{where}: {cuts[0].decision.reasons[0]}."
    ratios = [cut.metrics["front_to_back_db"] for cut in judged.cuts if "front_to_back_db" in cut.metrics]
    lows_db = [ratio.interval[0] for ratio in ratios if ratio.interval[0] >= _TELLING_RATIO_DB]
    if lows_db and any(ratio.interval[1] is None for ratio in ratios):
        cuts_known = _in_cuts(len(lows_db), len(judged.cuts)) * (len(lows_db) < len(judged.cuts))
        return f"Front-to-back ratio is at least {math.floor(min(lows_db))} dB{cuts_known}; this room cannot show more."
    if all(cut.decision.verdict_of("main_lobe") == "pass" for cut in in_room):
        undecided = {name for cut in in_room for name in CHECKS if cut.decision.verdict_of(name) == "inconclusive"}
        parts = ["the beamwidth"] * ("beamwidth" in undecided) + ["the weaker lobes"] * bool(undecided - {"beamwidth"})
        return f"Multipath leaves {' and '.join(parts) or 'the level'} undecided{where}."
    return f"Multipath in this room is too strong to judge the pattern{where}."


def _limited_by_room(judged: JudgedPattern) -> list[JudgedCut]:
    """The cuts that multipath, more than noise or the instruments, leaves undecided."""

    def is_limited(cut: JudgedCut) -> bool:
        if not judged.is_judged:
            return any(name in cut.metrics and cut.metrics[name].interval[1] is None for name in MAIN_METRICS)
        checks = [check for check in cut.decision.checks.values() if check.verdict == "inconclusive"]
        return cut.verdict == "inconclusive" and any(check.multipath > check.uncertainty / 2 for check in checks)

    return [cut for cut in judged.cuts if (cut.correction.multipath or cut.trials) and is_limited(cut)]


def room_actions(judged: JudgedPattern) -> list[str]:
    """One step that this bench can take, and that has not just been taken."""
    if not (cuts := _limited_by_room(judged)):
        return []
    if all(cut.correction.positions == 1 for cut in cuts):
        return [
            "Measure again with --positions 4: the antennas are moved between cuts, so that reflections average out."
        ]
    site = judged.site
    if site and not site.room and any(cut.correction.scope == "free" for cut in cuts):
        return ["Add the room's sizes to the bench file as [range.room], and measure again with moves that suit it."]
    nearer = "" if site and site.distance_m <= _NEAR_M else "shorten the range and "
    return [f"To see more, measure outdoors, or {nearer}put absorber {_where(cuts)}."]


def _where(cuts: Sequence[JudgedCut]) -> str:
    """Where the beam points when most is received that should not be."""
    excess: list[tuple[float, float]] = []
    for read in (cut.read for cut in cuts if cut.read.comparison):
        model_db, top_db = read.compared.model_db, read.compared.top_db
        over = 10 ** ((read.cut.levels_db - top_db) / 20) - 10 ** ((model_db - top_db) / 20)
        aside = model_db < top_db - ALIGNED_DB
        excess += zip(over[aside], read.cut.angles_deg[aside], strict=True)
    angle_deg = float(wrap_deg(max(excess, default=(0, 180))[1]))
    if abs(angle_deg) > _BEHIND_DEG:
        return "on the wall behind the antenna"
    return f"on what the antenna faces at {10 * int(np.round(angle_deg / 10)):+d}°"


def range_remarks(judged: JudgedPattern) -> list[str]:
    remarks = []
    if set_aside := [cut for cut in judged.cuts if cut.correction.failed_checks]:
        correction, total = set_aside[0].correction, len(judged.cuts)
        instead = f"The method is {correction.method}"
        instead = "The first position's readings stand" if correction.is_as_read else instead
        remarks.append(
            f"The multipath in this room could not be taken out{_in_cuts(len(set_aside), total)}, since "
            f"{correction.failed_checks[0]}. {instead} instead, with wider intervals."
        )
    elif left := [cut for cut in _limited_by_room(judged) if cut.correction.used_phase and judged.is_judged]:
        where = _in_cuts(len(left), len(judged.cuts))
        remarks.append(
            f"The multipath in this room could not be taken out completely{where}, so the intervals are wide."
        )
    remarks += list(dict.fromkeys(note for cut in judged.cuts for note in cut.correction.warnings))[:1]
    if not judged.is_judged and any(cut.correction.method == "single cut" for cut in judged.cuts):
        remarks.append(
            "The readings do not show that the range is free of reflections, so the intervals allow for a room."
        )
    shifts = [
        (abs(here - free), cut.name, here, free)
        for cut in judged.cuts
        if cut.correction.method == "none" and cut.free_space and cut.read.model
        if (free := cut.free_space.front_to_back_db) is not None
        and (here := cut.read.model.front_to_back_db) is not None
    ]
    shift_db, name, here, free = max(shifts, default=(0, "", 0, 0))
    if shift_db > _NOTABLE_DB:
        remarks.append(
            "The metrics are read on this range, whose floor and distance change them, each plane differently. At "
            f"{name}, the model's front-to-back ratio is {here:.1f} dB here and {free:.1f} dB in free space. The "
            "intervals allow for that."
        )
    return remarks
