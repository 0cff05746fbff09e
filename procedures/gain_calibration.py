"""Realized gain and antenna factor: a through, then each pair of antennas, then the through again.

Run it as `python procedures/gain_calibration.py` or `lpdalab gain`; add --help for the settings.
"""

from lpdalab.bench.bench import Bench
from lpdalab.gain.judge import judge_gain
from lpdalab.gain.live import gain_panels
from lpdalab.gain.preflight import check_calibration
from lpdalab.gain.report import gain_result
from lpdalab.gain.settings import THROUGH, GainPlan, GainSettings
from lpdalab.gain.through import plan_through
from lpdalab.rf.site import ELEMENTS
from lpdalab.session.procedure import Procedure, Row, Run, Setup


def calibrate(run: Run, setup: Setup[GainSettings]) -> None:
    plan, plane = GainPlan(setup.bench, setup.antenna, setup.settings), setup.settings.plane
    through = plan_through(run.bench, plan.freqs_hz, plan.level_dbm, setup.settings.pad_db)

    def join_cables(bench: Bench) -> Row:
        joint = f"a {through.pad_db:g} dB attenuator" if through.pad_db else "an adapter"
        text = f"Take both cables off the antennas, and join them with {joint}"
        bench.arrange(text, wiring="through", pad_db=through.pad_db)
        return {"generator_dbm": through.level_dbm, "pad_db": through.pad_db}

    def mount(bench: Bench, pair: str, freq_hz: float) -> Row:
        transmitting, receiving = pair.split("-")
        text = (
            f"Mount and connect {plan.describe(receiving, freq_hz)} to receive and "
            f"{plan.describe(transmitting, freq_hz)} to transmit, face to face, elements {ELEMENTS[plane]}"
        )
        reference = plan.reference(freq_hz).model_dump_json(exclude_defaults=True) if "reference" in pair else ""
        bench.arrange(text, wiring="pair", pair=pair, plane=plane, reference=reference)
        if setup.bench.rotator:
            bench.rotator.move_to(0)
        return {"generator_dbm": plan.level_dbm}

    def read(bench: Bench, pair: str, freq_hz: float, repeat: int) -> Row:
        point = join_cables(bench) if pair.startswith(THROUGH) else mount(bench, pair, freq_hz)
        if repeat == 1:
            point["background_dbm"] = bench.received_level_dbm(freq_hz, None)
        return point | {"level_dbm": bench.received_level_dbm(freq_hz, point["generator_dbm"])}

    run.expect(plan.point_count)
    for pair in (THROUGH, *(pair.name for pair in plan.pairs), f"{THROUGH}-again"):
        for freq_hz in plan.freqs_hz:
            for repeat in range(1, setup.settings.repeats + 1):
                run.take(read, pair=pair, freq_hz=freq_hz, repeat=repeat)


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
    },
    measure=calibrate,
    analyse=lambda setup, points: gain_result(judge_gain(setup, points)),
    preflight=check_calibration,
    drift_column="level_dbm",
    mounting_columns=("pair", "freq_hz"),
    live=gain_panels,
)

if __name__ == "__main__":
    from lpdalab.cli import main

    main(PROCEDURE)
