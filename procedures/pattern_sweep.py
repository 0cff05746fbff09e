"""Radiation pattern: turn the antenna, and read the level at each angle and frequency.

Run it as `python procedures/pattern_sweep.py` or `lpdalab pattern`; add --help for the settings.
"""

from functools import partial

import pandas as pd

from lpdalab.bench.bench import Bench
from lpdalab.bench.placing import place
from lpdalab.formats.pattern_columns import POINT_COLUMNS
from lpdalab.pattern.judge import judge_sweep
from lpdalab.pattern.live import pattern_panels
from lpdalab.pattern.plan.layout import Layout
from lpdalab.pattern.plan.reader import StopReader
from lpdalab.pattern.plan.steps import Visit, prompted_columns
from lpdalab.pattern.plan.timed import TIMED_COLUMNS, TimedPlan
from lpdalab.pattern.preflight import check_sweep, plan_for
from lpdalab.pattern.report import pattern_result
from lpdalab.pattern.settings import PatternSettings
from lpdalab.rf.site import ELEMENTS
from lpdalab.schema import validated
from lpdalab.session.entries import standing_readings
from lpdalab.session.positions import Positions
from lpdalab.session.procedure import Procedure, Row, Run, Setup, Value


def measure(run: Run, setup: Setup[PatternSettings]) -> None:
    settings, layout = setup.settings, validated(Layout, dict(setup.layout), "session.json: layout")
    generator_dbm = setup.bench.generator_dbm(settings.level_dbm)
    if settings.timed:
        TimedPlan(run.bench, settings, layout).follow(run, generator_dbm)
    else:
        position = ("placing", "plane", "target_deg")
        positions = Positions(run, position, prompted_columns(run.bench), layout.prompts, at_most=settings.adaptive)
        positions.follow(partial(sweep, settings=settings, layout=layout, generator_dbm=generator_dbm))


def sweep(run: Run, settings: PatternSettings, layout: Layout, generator_dbm: float) -> None:
    plan, reader = plan_for(run.bench, settings, layout), StopReader(generator_dbm)

    def read(visit: Visit, bench: Bench, **key: Value) -> Row:
        plane, placing, shifts = visit.mounting
        if placing:
            place(bench, placing, shifts)
        bench.arrange(f"Mount both antennas with their elements {ELEMENTS[plane]}", wiring="range", plane=plane)
        point = {"generator_dbm": generator_dbm}
        if passed := plan.in_passing(bench, visit, generator_dbm):
            return point | passed
        point["angle_deg"] = bench.rotator.move_to(visit.target_deg)
        if settings.background and visit.is_first:
            point["background_dbm"] = bench.received_level_dbm(visit.freq_hz, None)
        return point | reader.read(bench, visit)

    for visit in plan:
        run.expect(plan.point_count)
        plan.note(visit, run.take(partial(read, visit), **visit.key))


def readings(points: pd.DataFrame) -> pd.DataFrame:
    """Those that stand. A timed turn's are stored at its end, and are put back at the time when they were taken."""
    points = standing_readings(points)
    return points.assign(time_s=points["moment_s"].fillna(points["time_s"])) if "moment_s" in points else points


def row_problem(row: Row) -> str | None:
    if str(row["plane"]).lower() not in ("e", "h"):
        return f'there is no plane "{row["plane"]}"'
    return None if (row["freq_hz"] or 0) > 0 or row.get("mark_deg") is not None else "it has no frequency"


PROCEDURE = Procedure(
    name="pattern",
    summary="Measure the radiation pattern and check it against the model.",
    settings=PatternSettings,
    roles=("generator", "analyzer", "rotator"),
    columns=POINT_COLUMNS | TIMED_COLUMNS,
    measure=measure,
    analyse=lambda setup, points: pattern_result(judge_sweep(setup, readings(points))),
    preflight=lambda bench, setup: check_sweep(bench, setup, setup.bench.generator_dbm(setup.settings.level_dbm)),
    drift_column="level_dbm",
    row_problem=row_problem,
    mounting_columns=("plane", "placing"),
    live=lambda setup, points: pattern_panels(setup, readings(points)),
    without_model=True,
)

if __name__ == "__main__":
    from lpdalab.cli import main

    main(PROCEDURE)
