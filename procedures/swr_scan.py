"""SWR across a band: typed from a hand-held meter, or read from a vector one after an open, a short and a load.

Run it as `python procedures/swr_scan.py` or `lpdalab swr`; add --help for the settings.
"""

import cmath
import math

from lpdalab.bench.bench import Bench
from lpdalab.bench.roles import Match
from lpdalab.bench.typed import TypedMeter
from lpdalab.match.corrected import own_calibration
from lpdalab.match.judge import judge_swr
from lpdalab.match.live import swr_panels
from lpdalab.match.preflight import swr_freqs_hz, swr_preflight, swr_terminations
from lpdalab.match.run_report import swr_result
from lpdalab.match.settings import SwrSettings, is_simulated
from lpdalab.rf.feed import swr_of
from lpdalab.session.entries import ON_THE_PORT, Entries, copy_readings
from lpdalab.session.procedure import Procedure, Row, Run, Setup

_COLUMNS = {
    "freq_hz": float,
    "swr": float,
    "over_range": int,
    "r_ohm": float,
    "x_size_ohm": float,
    "gamma": float,
    "phase_deg": float,
    "termination": str,
    "target_hz": float,
    "entry": str,
}


def read(bench: Bench, previous: Row | None, termination: str, target_hz: float) -> Row:
    meter = bench.swr_meter
    if isinstance(meter, TypedMeter):
        meter.follow(Match(previous["freq_hz"], previous["swr"]) if previous else None)
    else:
        bench.arrange(f"Connect {ON_THE_PORT[termination]} to the meter", termination=termination)
    match = meter.match(target_hz)
    point = match._asdict()
    if match.gamma is not None:
        point |= {"gamma": abs(match.gamma), "phase_deg": math.degrees(cmath.phase(match.gamma))}
    return point


def scan(run: Run, setup: Setup[SwrSettings]) -> None:
    settings = setup.settings
    if settings.readings:
        rows = settings.readings.rows(settings.freqs_hz)
        rows = [row | {"target_hz": row["freq_hz"], "swr": round(float(swr_of(row["gamma"])), 9)} for row in rows]
        copy_readings(run, rows, _COLUMNS, termination="antenna")
        return
    freqs_hz, terminations = swr_freqs_hz(run.bench, setup), swr_terminations(run.bench, settings)
    entries = Entries(run, read, [{"termination": one, "target_hz": hz} for one in terminations for hz in freqs_hz])
    for standing in entries:
        if standing and standing == len(entries) - len(freqs_hz):
            calibration = own_calibration(setup, entries.readings(_COLUMNS))
            if calibration and calibration.has_phase and calibration.degeneracy():
                return  # the report says what is wrong


PROCEDURE = Procedure(
    name="swr",
    summary="Measure the match with an SWR meter or a vector analyzer.",
    settings=SwrSettings,
    roles=lambda setup: () if setup.settings.readings else ("swr_meter",),
    columns=_COLUMNS,
    measure=scan,
    analyse=lambda setup, points: swr_result(judge_swr(setup, points)),
    preflight=swr_preflight,
    live=swr_panels,
    simulated=is_simulated,
    without_model=True,
)

if __name__ == "__main__":
    from lpdalab.cli import main

    main(PROCEDURE)
