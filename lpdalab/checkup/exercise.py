"""For each role, requests that between them use every command of a driver, apart from RF on."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from typing import Any

from lpdalab.bench.bench import Bench
from lpdalab.bench.roles import Analyzer, HoldingAnalyzer, Rotator, SwrMeter, TraceAnalyzer
from lpdalab.bench.turntable import Turntable
from lpdalab.errors import InputError
from lpdalab.units import format_frequency

Step = tuple[str, Callable[[], str]]
"""What is tried, and the call that tries it and says what came back."""

_FREQS_HZ = (433e6, 145e6, 14e6)


def steps_for(bench: Bench, role: str) -> Iterator[Step]:
    driver: Any = bench.drivers[role]
    if role == "generator":
        yield "settings", partial(_rehearse, bench)
    elif role == "analyzer":
        yield from _analyzer(driver)
    elif role == "swr_meter":
        yield "reading, by its own test signal", partial(_match, driver)
    else:
        yield "turn and return", partial(_turn, driver)
    yield from driver.probes().items()


def _rehearse(bench: Bench) -> str:
    bench.drivers["generator"].rehearse()
    bench.generator.confirm()
    return f"each was read back. {bench.drivers['generator'].safe_state}"


def _first_allowed(check: Callable[[float], object], values: Sequence[float]) -> float:
    for value in values[:-1]:
        with suppress(InputError):
            check(value)
            return value
    return values[-1]


def _analyzer(analyzer: Analyzer) -> Iterator[Step]:
    freq_hz = _first_allowed(analyzer.check, _FREQS_HZ)
    band_hz = (freq_hz - 1e6, freq_hz + 1e6)

    def peak() -> str:
        found = analyzer.peak(*band_hz)
        return f"{found.level_dbm:.1f} dBm at {format_frequency(found.freq_hz)}"

    def trace(source: TraceAnalyzer) -> str:
        source.use_bandwidth(100e3)
        levels_dbm = source.trace(*band_hz).levels_dbm
        source.use_bandwidth(None)
        return f"{len(levels_dbm)} points from {min(levels_dbm):.1f} to {max(levels_dbm):.1f} dBm"

    def held(source: HoldingAnalyzer) -> str:
        source.use_dwell(0.5)
        try:
            return f"{peak()}, each frequency seen every {source.revisit_s:.2g} s"
        finally:
            source.use_dwell(0)

    yield "level", lambda: f"{analyzer.level_dbm(freq_hz):.1f} dBm at {format_frequency(freq_hz)}"
    yield "peak search", peak
    if isinstance(analyzer, TraceAnalyzer):
        yield "trace", partial(trace, analyzer)
    if isinstance(analyzer, HoldingAnalyzer):
        yield "max hold", partial(held, analyzer)


def _match(meter: SwrMeter) -> str:
    match = meter.match(_first_allowed(meter.check, _FREQS_HZ))
    return f"SWR {'≥ ' if match.over_range else ''}{match.swr:.2f} at {format_frequency(match.freq_hz)}"


def _turn(rotator: Rotator) -> str:
    """A short way from where it stands, so that nothing on the mast swings far."""
    here_deg, step_deg = 0.0, 5.0
    if isinstance(rotator, Turntable):
        step_deg = max(step_deg, rotator.resolution_deg)
        rotator.position_deg = rotator.find_position()
        here_deg = rotator.angle_at(rotator.position_deg, 0)
        low_deg, high_deg = rotator.options.travel_deg
        inwards_deg = step_deg if rotator.position_deg < (low_deg + high_deg) / 2 else -step_deg
        step_deg = rotator.angle_at(rotator.position_deg + inwards_deg, here_deg) - here_deg
    return f"reached {rotator.move_to(here_deg + step_deg):g}°, then {rotator.move_to(here_deg):g}°"
