"""3-D pattern: turn and roll the antenna, and read the level in each direction, in both polarizations.

Run it as `python procedures/sphere_sweep.py` or `lpdalab sphere`; add --help for the settings.
"""

from functools import partial

from lpdalab.bench.bench import Bench
from lpdalab.session.entries import standing_readings
from lpdalab.session.positions import Positions
from lpdalab.session.procedure import Procedure, Row, Run, Setup
from lpdalab.sphere.judge import judge_sphere
from lpdalab.sphere.live import sphere_panels
from lpdalab.sphere.plan import prompted_columns, visits
from lpdalab.sphere.preflight import check_sphere
from lpdalab.sphere.report import sphere_result
from lpdalab.sphere.settings import SOURCE_PLANES, SphereSettings


def measure(run: Run, setup: Setup[SphereSettings]) -> None:
    position = ("polarization", "target_deg", "target_roll_deg")
    # `entry` changes once, at the first point, where the antenna under test is mounted.
    positions = Positions(run, position, ["entry", *prompted_columns(run.bench)], setup.layout.get("prompts", 0))
    positions.follow(partial(sweep, setup=setup))


def sweep(run: Run, setup: Setup[SphereSettings]) -> None:
    plan, generator_dbm = visits(run.bench, setup.settings), setup.bench.generator_dbm(setup.settings.level_dbm)

    def read(
        is_first: bool, bench: Bench, freq_hz: float, polarization: str, target_deg: float, target_roll_deg: float
    ) -> Row:
        bench.arrange("Mount the antenna under test so that its elements are horizontal at roll 0°", wiring="sphere")
        bench.arrange(f"Turn the source antenna's elements {polarization}", plane=SOURCE_PLANES[polarization])
        point = {"roll_deg": bench.roll.move_to(target_roll_deg), "angle_deg": bench.rotator.move_to(target_deg)}
        if setup.settings.background and is_first:
            point["background_dbm"] = bench.received_level_dbm(freq_hz, None)
        return point | {"generator_dbm": generator_dbm, **bench.received([freq_hz], generator_dbm)[0]._asdict()}

    run.expect(len(plan))
    begun = set()
    for key in plan:
        series = (key["freq_hz"], key["polarization"])
        run.take(partial(read, series not in begun), **key)
        begun.add(series)


PROCEDURE = Procedure(
    name="sphere",
    summary="Measure the 3-D pattern in both polarizations, with a roll axis.",
    settings=SphereSettings,
    roles=("generator", "analyzer", "rotator", "roll"),
    columns={
        "freq_hz": float,
        "polarization": str,
        "angle_deg": float,
        "roll_deg": float,
        "level_dbm": float,
        "target_deg": float,
        "target_roll_deg": float,
        "generator_dbm": float,
        "background_dbm": float,
        "phase_deg": float,
        "entry": str,
    },
    measure=measure,
    analyse=lambda setup, points: sphere_result(judge_sphere(setup, standing_readings(points))),
    preflight=lambda bench, setup: check_sphere(bench, setup, setup.bench.generator_dbm(setup.settings.level_dbm)),
    drift_column="level_dbm",
    mounting_columns=("polarization",),
    live=lambda setup, points: sphere_panels(setup, standing_readings(points)),
    without_model=True,
)

if __name__ == "__main__":
    from lpdalab.cli import main

    main(PROCEDURE)
