"""Normalized site attenuation: a through, a height scan in each polarization, then the through again.

Run it as `python procedures/site_attenuation.py` or `lpdalab site`; add --help for the settings.
"""

from functools import partial

from lpdalab.bench.bench import Bench
from lpdalab.bench.roles import Setting
from lpdalab.gain.through import plan_through
from lpdalab.session.procedure import Procedure, Row, Run, Setup, Value
from lpdalab.site.judge import judge_site
from lpdalab.site.live import site_panels
from lpdalab.site.plan import SitePlan, Stop, site_dipole
from lpdalab.site.preflight import check_site
from lpdalab.site.report import site_result
from lpdalab.site.settings import SiteSettings
from lpdalab.site.theory import SOURCE_HEIGHT_M


def measure(run: Run, setup: Setup[SiteSettings]) -> None:
    plan, distance_m = SitePlan(setup), setup.settings.distance_m
    through = plan_through(run.bench, plan.freqs_hz, plan.level_dbm, setup.settings.pad_db)
    stops = list(plan.stops())

    def mount(bench: Bench, stop: Stop, height_m: float) -> Row:
        state: dict[str, Setting] = {"wiring": "site", "polarization": stop.stage, "dipole_mm": stop.dipole_mm or 0}
        text = f"Put the receiving antenna {100 * height_m:.0f} cm above the floor"
        if not bench.operator.has_arranged(state):
            pair = f"{site_dipole(stop.dipole_mm).name} at each end" if stop.dipole_mm else "the bench's two antennas"
            text = (
                f"Connect {pair}, face to face with their elements {stop.stage} and their middles {distance_m:g} m "
                f"apart. The transmitting one stands where a device would, {SOURCE_HEIGHT_M:g} m high. {text}"
            )
        bench.arrange(text, **state, distance_m=distance_m, height_m=height_m)
        return {"generator_dbm": plan.level_dbm}

    def read(index: int, bench: Bench, freq_hz: float, **key: Value) -> Row:
        stop = stops[index]
        bench.operator.number(index, len(stops))
        point = through.join(bench) if stop.height_m is None else mount(bench, stop, stop.height_m)
        if stop.background:
            point["background_dbm"] = bench.received_level_dbm(freq_hz, None)
        return point | {"level_dbm": bench.received_level_dbm(freq_hz, point["generator_dbm"])}

    run.expect(sum(len(stop.freqs_hz) for stop in stops))
    for index, (stage, freqs_hz, height_m, dipole_mm, _) in enumerate(stops):
        for freq_hz in freqs_hz:
            run.take(partial(read, index), stage=stage, dipole_mm=dipole_mm, height_m=height_m, freq_hz=freq_hz)


PROCEDURE = Procedure(
    name="site",
    summary="Check a test site's normalized attenuation against theory, in both polarizations.",
    settings=SiteSettings,
    roles=("generator", "analyzer"),
    columns={
        "stage": str,
        "dipole_mm": float,
        "height_m": float,
        "freq_hz": float,
        "level_dbm": float,
        "generator_dbm": float,
        "pad_db": float,
        "background_dbm": float,
    },
    measure=measure,
    analyse=lambda setup, points: site_result(judge_site(setup, points)),
    preflight=check_site,
    drift_column="level_dbm",
    mounting_columns=("stage", "dipole_mm", "height_m"),
    live=site_panels,
    without_model=True,
)

if __name__ == "__main__":
    from lpdalab.cli import main

    main(PROCEDURE)
