"""Reflection with one directional coupler: the incident wave, then, turned round, standards and the antenna.

Run it as `python procedures/reflection.py` or `lpdalab reflection`; add --help for the settings.
"""

from lpdalab.bench.bench import Bench
from lpdalab.match.coupler_health import coupler_fault
from lpdalab.match.coupler_report import reflection_result
from lpdalab.match.judge import judge_reflection
from lpdalab.match.live import reflection_panels
from lpdalab.match.oscilloscope import INSTRUCTIONS, read_wave
from lpdalab.match.preflight import reflection_preflight
from lpdalab.match.settings import ReflectionSettings, coupler_of, is_simulated, reflection_sweeps
from lpdalab.session.entries import ON_THE_PORT, Entries, copy_readings
from lpdalab.session.procedure import Procedure, Row, Run, Setup

_COLUMNS = {
    "sweep": str,
    "freq_hz": float,
    "entry": str,
    "level_dbm": float,
    "phase_deg": float,
    "gamma": float,
    "over_range": int,
    "generator_dbm": float,
    "background_dbm": float,
}


def measure(run: Run, setup: Setup[ReflectionSettings]) -> None:
    settings = setup.settings
    if settings.readings:
        copy_readings(run, settings.readings.rows(settings.freqs_hz), _COLUMNS, sweep="antenna")
        return
    sweeps = reflection_sweeps(setup)
    # On a load the incident reading is free of the antenna's reflection. Without standards there may be no load.
    first = "load" if "load" in sweeps else "antenna"
    receiver = "the oscilloscope" if settings.vector else "the analyzer"

    def connect(bench: Bench, sweep: str) -> None:
        wave, termination = ("incident", first) if sweep == "incident" else ("reflected", sweep)
        near, far = ("IN", "OUT") if wave == "incident" else ("OUT", "IN")
        what = ON_THE_PORT[termination]
        text = f"Put {what} on the coupler's {far}"
        if not bench.operator.has_arranged({"wiring": "coupler"}):
            if settings.vector:
                bench.operator.tell(INSTRUCTIONS)
            text = f"Connect the generator to the coupler's {near}, {what} to {far}, and {receiver} to CPL"
        elif not bench.operator.has_arranged({"coupler": wave}):
            text = f"Turn the coupler round: the generator on {near}, and {what} on {far}"
        bench.arrange(text, wiring="coupler", coupler=wave, termination=termination)

    def read(bench: Bench, previous: Row | None, sweep: str, freq_hz: float) -> Row:
        connect(bench, sweep)
        point: Row = {"generator_dbm": settings.level_dbm}
        if settings.vector:
            bench.generator.emit(freq_hz, settings.level_dbm)
            last_dbm = previous["level_dbm"] if previous and previous["sweep"] == sweep != "load" else None
            wave = read_wave(bench.operator, freq_hz, last_dbm)
            bench.generator.confirm()
            return point | wave._asdict()
        if previous is None:
            point["background_dbm"] = bench.received_level_dbm(freq_hz, None)
        return point | {"level_dbm": bench.received_level_dbm(freq_hz, settings.level_dbm)}

    keys: list[Row] = [{"sweep": sweep, "freq_hz": freq_hz} for sweep in sweeps for freq_hz in sweeps[sweep]]
    entries = Entries(run, read, keys)
    for standing in entries:
        at_a_reconnection = 0 < standing < len(keys) and keys[standing]["sweep"] != keys[standing - 1]["sweep"]
        if at_a_reconnection and coupler_fault(entries.readings(_COLUMNS), coupler_of(setup), settings.stored):
            return  # the report says what is wrong


def roles(setup: Setup[ReflectionSettings]) -> tuple[str, ...]:
    return () if setup.settings.readings else ("generator",) if setup.settings.vector else ("generator", "analyzer")


PROCEDURE = Procedure(
    name="reflection",
    summary="Measure the match with a directional coupler.",
    settings=ReflectionSettings,
    roles=roles,
    columns=_COLUMNS,
    measure=measure,
    analyse=lambda setup, points: reflection_result(judge_reflection(setup, points)),
    preflight=reflection_preflight,
    drift_column="level_dbm",
    mounting_columns=("sweep",),
    live=reflection_panels,
    simulated=is_simulated,
    without_model=True,
)

if __name__ == "__main__":
    from lpdalab.cli import main

    main(PROCEDURE)
