"""Radiation pattern: turn the antenna, and read the level at each angle and frequency.

Run it as `python procedures/pattern_sweep.py` or `lpdalab pattern`; add --help for the settings.
"""

from functools import partial

from lpdalab.bench.bench import Bench
from lpdalab.pattern.judge import judge_sweep
from lpdalab.pattern.live import pattern_panels
from lpdalab.pattern.plan.steps import Visit
from lpdalab.pattern.preflight import check_sweep, plan_for
from lpdalab.pattern.report import pattern_result
from lpdalab.pattern.settings import PatternSettings
from lpdalab.rf.site import ELEMENTS
from lpdalab.session.procedure import Procedure, Row, Run, Setup


def sweep(run: Run, setup: Setup[PatternSettings]) -> None:
    plan, generator_dbm = plan_for(run.bench, setup.settings), setup.bench.generator_dbm(setup.settings.level_dbm)

    def read(visit: Visit, bench: Bench, freq_hz: float, plane: str, target_deg: float, repeat: int) -> Row:
        bench.arrange(f"Mount both antennas with their elements {ELEMENTS[plane]}", wiring="range", plane=plane)
        point = {"generator_dbm": generator_dbm}
        if passed := plan.in_passing(bench, visit, generator_dbm):
            return point | passed
        point["angle_deg"] = bench.rotator.move_to(target_deg)
        if setup.settings.background and visit.is_first:
            point["background_dbm"] = bench.received_level_dbm(freq_hz, None)
        return point | {"level_dbm": bench.received_level_dbm(freq_hz, generator_dbm)}

    for visit in plan:
        run.expect(plan.point_count)
        plan.note(visit, run.take(partial(read, visit), **visit.key))


def row_problem(row: Row) -> str | None:
    if str(row["plane"]).lower() not in ("e", "h"):
        return f'there is no plane "{row["plane"]}"'
    return None if (row["freq_hz"] or 0) > 0 else "it has no frequency"


PROCEDURE = Procedure(
    name="pattern",
    summary="Measure the radiation pattern and check it against the model.",
    settings=PatternSettings,
    roles=("generator", "analyzer", "rotator"),
    columns={
        "freq_hz": float,
        "plane": str,
        "angle_deg": float,
        "level_dbm": float,
        "target_deg": float,
        "repeat": int,
        "generator_dbm": float,
        "background_dbm": float,
    },
    measure=sweep,
    analyse=lambda setup, points: pattern_result(judge_sweep(setup, points)),
    preflight=lambda bench, setup: check_sweep(bench, setup, setup.bench.generator_dbm(setup.settings.level_dbm)),
    drift_column="level_dbm",
    row_problem=row_problem,
    mounting_columns=("plane",),
    live=pattern_panels,
)

if __name__ == "__main__":
    from lpdalab.cli import main

    main(PROCEDURE)
