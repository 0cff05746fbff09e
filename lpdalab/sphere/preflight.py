"""What is checked before a sphere sweep."""

from collections.abc import Iterator
from contextlib import suppress

from lpdalab.bench.bench import Bench
from lpdalab.bench.link_budget import check_link
from lpdalab.bench.preflight import Finding, Preflight
from lpdalab.bench.times import BACKGROUND_READINGS, ReadingTimes, by_hand, prompt_notes
from lpdalab.errors import InputError
from lpdalab.rf.site import RangeModel
from lpdalab.session.procedure import Setup
from lpdalab.sphere.expected import free_space_grid
from lpdalab.sphere.grid import directivity_dbi
from lpdalab.sphere.plan import prompt_count, quickest, turning_s
from lpdalab.sphere.settings import SOURCE_PLANES, SphereSettings
from lpdalab.units import format_frequency

_MOST_SAMPLING_DB = 0.1


def check_sphere(bench: Bench, setup: Setup[SphereSettings], level_dbm: float) -> Preflight:
    settings, times = setup.settings, ReadingTimes.of(bench)
    for freq_hz in settings.freqs_hz:
        bench.generator.check(freq_hz, level_dbm)
        bench.analyzer.check(freq_hz)
    stops, count = quickest(bench, settings), len(settings.freqs_hz)
    readings = count * (len(stops) + BACKGROUND_READINGS * len(SOURCE_PLANES) * settings.background)
    duration_s = turning_s(bench, stops) + readings * times.reading_s + len(stops) * (count - 1) * times.retune_s
    model = RangeModel(setup.bench.site(), setup.bench.chain, setup.antenna)
    margin_db = settings.dynamic_range_db + settings.noise_margin_db
    planes = list(SOURCE_PLANES.values())
    link = check_link(
        model, bench.driver("analyzer"), settings.freqs_hz, planes, level_dbm, margin_db, setup.model is None
    )
    findings = [*link.findings, *(_coarseness(setup) if setup.model else ())]
    prompts, notes = prompt_count(bench, stops), link.notes
    if by_hand(bench.rotator) or by_hand(bench.roll):
        notes = [*notes, *prompt_notes(prompts, dict(_savings(bench, settings)))]
    return Preflight(len(stops) * count, duration_s, findings, link.budget, prompts, notes, layout={"prompts": prompts})


def _savings(bench: Bench, settings: SphereSettings) -> Iterator[tuple[str, int]]:
    for step_deg in [step_deg for step_deg in (10, 15, 18, 30) if step_deg > settings.step_deg][:2]:
        with suppress(InputError):
            stops = quickest(bench, settings.model_copy(update={"step_deg": step_deg}))
            yield f"--step {step_deg}", prompt_count(bench, stops)


def _coarseness(setup: Setup[SphereSettings]) -> Iterator[Finding]:
    """The highest frequency has the finest lobes."""
    freq_hz, steps = max(setup.settings.freqs_hz), setup.settings.steps_per_turn
    fine_dbi = directivity_dbi(free_space_grid(setup.antenna, freq_hz))
    error_db = directivity_dbi(free_space_grid(setup.antenna, freq_hz, min(steps, 90))) - fine_dbi
    if abs(error_db) > _MOST_SAMPLING_DB:
        message = (
            f"{setup.settings.step_deg:g}° steps miss detail at {format_frequency(freq_hz)}: the model's directivity "
            f"would come out {error_db:+.1f} dB wrong. Use a smaller --step."
        )
        yield Finding(id="coarse_step", message=message)
