"""What a scan will cost: a bound on its prompts, and a guess at its time."""

from lpdalab.bench.bench import Bench
from lpdalab.bench.times import opening_prompts
from lpdalab.emission import by_hand
from lpdalab.emission.maximise import PLANES, REPEATS, heights_m, prescan_turns, turn_angles_deg
from lpdalab.emission.plan import EmissionPlan

USUAL_SUSPECTS = 10
_PEAKS_PER_SUSPECT = 3
"""Its own reading, and one more search to each side of it or of an ambient."""


def most_prompts(plan: EmissionPlan, bench: Bench) -> int:
    """Whatever the device emits. A point that is tried again after a fault, or a resume, may ask again."""
    turns = prescan_turns(plan)
    angles = sum(len(angles_deg) for _, angles_deg in turns)
    # The load; the ambients; the device on, and each other placing.
    prompts = opening_prompts(bench) + 1 + 2 * len(turns) + angles * plan.is_turned_by_hand
    is_fixed, suspects = plan.heights_m[0] == plan.heights_m[1], plan.most_suspects
    if plan.spares_prompts:
        # Two climbs and so many visits, less what is saved by beginning where the pre-scan ended. It keeps to this.
        climbs = 0 if is_fixed else len(PLANES) * (1 + len(by_hand.heights_m(plan))) - 1
        return prompts + climbs + by_hand.VISIT_PROMPTS * suspects + by_hand.CLOSING_PROMPTS
    heights = 0 if is_fixed else len(PLANES) * len(heights_m(plan, plan.band_hz[1]))
    centring = len(plan.sub_bands)  # noise is one suspect in each
    visits = min(suspects, len(PLANES)) if is_fixed else suspects
    # Each stage of measuring again may begin with the device's switch.
    prompts += centring + len(turns) + heights + 3 * (visits + 1) + 4
    if plan.is_turned_by_hand:
        prompts += centring + len(turns) * len(turn_angles_deg(plan.settings.step_deg)) + (heights + 4) * suspects + 3
    return prompts


def usual_time_s(plan: EmissionPlan, bench: Bench, windows: int) -> float:
    """For a device with some ten emissions. `windows` is how many readings cover the band."""
    turns, suspects = prescan_turns(plan), min(USUAL_SUSPECTS, len(plan.sub_bands))
    route_deg = [angle_deg for _, angles_deg in turns for angle_deg in bench.rotator.route(angles_deg)]
    extra = suspects * (_PEAKS_PER_SUSPECT if windows == len(plan.sub_bands) else 1)
    readings = windows + (len(turns) + len(route_deg)) * (windows + extra) + suspects * (3 * REPEATS + 4)
    heights = by_hand.heights_m(plan) if plan.spares_prompts else heights_m(plan, plan.band_hz[1])
    climbs = len(heights) * suspects * (plan.heights_m[0] < plan.heights_m[1])
    readings += climbs
    if not plan.spares_prompts:
        turn_deg = bench.rotator.route(turn_angles_deg(plan.settings.step_deg))
        readings += len(PLANES) * len(turn_deg) * suspects
        route_deg += turn_deg * len(turns) + turn_deg[:: max(len(turn_deg) // 4, 1)] * (climbs // 4 + suspects // 2)
    step_s = bench.driver("analyzer").step_time_s
    return readings * (
        plan.settings.dwell_s + step_s * (2 if plan.settings.dwell_s else 1)
    ) + bench.rotator.travel_time_s(route_deg)


def fewer_prompts(plan: EmissionPlan, bench: Bench) -> list[str]:
    """The flags that would cut the prompts, each with the bound that it would give."""
    changes: dict[str, dict[str, object]] = {
        f"--heights {plan.heights_m[0]:g}": {"heights_m": (plan.heights_m[0],) * 2},
        "--prescan-step 90": {"prescan_step_deg": 90},
        f"--maximise {(fewer := max(plan.most_suspects // 4, 1))}": {"maximise": fewer},
        "no --full-search": {"full_search": False},
    }
    now, flags = most_prompts(plan, bench), []
    for flag, update in changes.items():
        other = EmissionPlan(plan.bench, plan.model, plan.settings.model_copy(update=update))
        if (prompts := most_prompts(other, bench)) < now:
            flags.append(f"{flag} ({prompts})")
    return flags
