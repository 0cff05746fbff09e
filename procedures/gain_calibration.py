"""Realized gain and antenna factor: a through, then each pair of antennas, then the through again.

Run it as `python procedures/gain_calibration.py` or `lpdalab gain`; add --help for the settings.
"""

from functools import partial

from lpdalab.bench.bench import Bench
from lpdalab.bench.placing import place, placing_cells
from lpdalab.formats.pattern_columns import POSITION_COLUMNS
from lpdalab.gain.judge import judge_gain
from lpdalab.gain.live import gain_panels
from lpdalab.gain.plan import Visit, prompts_before, visits
from lpdalab.gain.preflight import check_calibration
from lpdalab.gain.report import gain_result
from lpdalab.gain.settings import THROUGH, GainPlan, GainSettings
from lpdalab.gain.through import plan_through
from lpdalab.rf.site import ELEMENTS
from lpdalab.session.procedure import Procedure, Row, Run, Setup, Value


def calibrate(run: Run, setup: Setup[GainSettings]) -> None:
    plan, plane = GainPlan.of(setup), setup.settings.plane
    through = plan_through(run.bench, plan.read_hz, plan.level_dbm, setup.settings.pad_db)
    order = list(visits(plan))
    prompts = prompts_before(plan, order)

    def mount(bench: Bench, visit: Visit) -> Row:
        if visit.placing:
            place(bench, visit.placing, plan.layout.placings[visit.placing - 1])
        transmitting, receiving = (plan.describe(name, visit.freq_hz) for name in visit.pair.split("-"))
        text = (
            f"Mount and connect {receiving} to receive and {transmitting} to transmit, face to face, "
            f"elements {ELEMENTS[plane]}"
        )
        told = plan.reference(visit.freq_hz).model_dump_json(exclude_defaults=True) if "reference" in visit.pair else ""
        bench.arrange(text, wiring="pair", pair=visit.pair, plane=plane, reference=told)
        if setup.bench.rotator:
            bench.operator.number(0, 0)  # a rotator's own prompt has no place in the count
            bench.rotator.move_to(0)
        return {"generator_dbm": plan.level_dbm}

    def read(index: int, bench: Bench, **key: Value) -> Row:
        visit = order[index]
        bench.operator.number(prompts[index], prompts[-1])
        point = through.join(bench) if visit.pair.startswith(THROUGH) else mount(bench, visit)
        if visit.background:
            point["background_dbm"] = bench.received_level_dbm(visit.freq_hz, None)
        return point | bench.received([visit.freq_hz], point["generator_dbm"])[0]._asdict()

    run.expect(len(order))
    for index, (pair, freq_hz, repeat, placing, _) in enumerate(order):
        cells = placing_cells(placing, plan.layout.placings[placing - 1]) if placing else {}
        run.take(partial(read, index), pair=pair, freq_hz=freq_hz, repeat=repeat, **cells)


PROCEDURE = Procedure(
    name="gain",
    summary="Calibrate realized gain and antenna factor, and check them against the model.",
    settings=GainSettings,
    roles=lambda setup: ("generator", "analyzer", *(["rotator"] if setup.bench.rotator else [])),
    columns={
        "pair": str,
        "freq_hz": float,
        "repeat": int,
        "level_dbm": float,
        "generator_dbm": float,
        "pad_db": float,
        "background_dbm": float,
        "phase_deg": float,
        **POSITION_COLUMNS,
    },
    measure=calibrate,
    analyse=lambda setup, points: gain_result(judge_gain(setup, points)),
    preflight=check_calibration,
    drift_column="level_dbm",
    mounting_columns=("pair", "freq_hz", "placing"),
    live=gain_panels,
    without_model=True,
    revision=2,
)

if __name__ == "__main__":
    from lpdalab.cli import main

    main(PROCEDURE)
