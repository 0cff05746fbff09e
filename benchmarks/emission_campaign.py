"""Emission scans of seeded devices among seeded ambients, against the field that is really there.

python benchmarks/emission_campaign.py [DEVICES | FIRST:STOP] [ANALYZER ...]

The truth is the field along the antenna's elements at its middle, with no antenna there, at the worst angle,
polarization and height. For noise it is that of the highest of 500 samples in each of 45 sweeps, in the
bandwidth that was used.
"""

import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np

from lpdalab import load_antenna, load_bench
from lpdalab.bench.config import BenchConfig
from lpdalab.emission.settings import EmissionSettings
from lpdalab.procedures.emission_scan import PROCEDURE
from lpdalab.session import runner
from lpdalab.session.leg import Observer
from lpdalab.session.outcome import conclude
from lpdalab.session.store import open_session
from lpdalab.simulators.device import emitters_of
from lpdalab.simulators.emc_truth import EmcTruth

CLEAR_HZ = 1.5e6
"""How far from an ambient's edge an emission must be to count as clear of it."""
NOISE_PEAK_DB = 10.3


class Score(NamedTuple):
    tone_errors_db: list
    noise_errors_db: list
    missed: list
    blamed: list
    verdict: str
    wrong_verdict: bool
    bench_time_s: float


def laboratory(seed):
    random = np.random.default_rng([seed, 7])
    ambients = [
        {
            "freq_hz": round(random.uniform(300e6, 1000e6), -3),
            "width_hz": random.choice([None, None, 200e3, 5.6e6]),
            "level_dbuv_per_m": random.uniform(35, 62),
            "bearing_deg": random.uniform(-70, 70),
            "tilt_deg": random.uniform(0, 90),
        }
        for _ in range(6)
    ]
    ambients.append({"freq_hz": round(random.uniform(300e6, 1000e6), -3), "level_dbuv_per_m": 55, "duty": 0.5})
    clocks = [
        {"freq_hz": round(random.uniform(30e6, 130e6), -3), "level_dbuv_per_m": random.uniform(40, 52)}
        for _ in range(2)
    ]
    hump = {"freq_hz": random.uniform(350e6, 900e6), "width_hz": 25e6, "level_dbuv_per_m": random.uniform(18, 34)}
    return {"seed": seed, "ambients": ambients, "device": {"clocks": clocks, "emitters": [hump]}}


def true_field_db(emitter, freq_hz, site, settings):
    heights_m = np.arange(settings.heights_m[0], settings.heights_m[1] + 0.01, 0.05)
    fields = [
        sum(field for field, _ in emitter.rays(freq_hz, settings.device_height_m, target, site.surfaces(freq_hz)))
        for target in (np.array([settings.distance_m, 0, height_m]) for height_m in heights_m)
    ]
    return 20 * np.log10(np.abs(fields)[:, 1:].max() * 1e6)


def scanned(changes, **given):
    """The summary of a scan on the bench `sim` with these tables in place of its own. No report is drawn."""
    bench = BenchConfig.model_validate(load_bench("sim").model_dump(mode="json", exclude_none=True) | changes)
    with tempfile.TemporaryDirectory() as folder:
        settings = EmissionSettings(**given)
        runner.start(PROCEDURE, bench, load_antenna("lpda-300-1000"), settings, Path(folder), Observer())
        return conclude(open_session(Path(folder)), None).summary


def score(simulation, analyzer="gsp830", floor=None, **given):
    site, changes = load_bench("sim").range, {"simulation": simulation}
    if analyzer != "gsp830":
        changes["analyzer"] = {"driver": analyzer, "address": "sim"}
    if floor:
        site = changes["range"] = site.model_validate(site.model_dump() | {"floor": floor, "absorber_db": 0})
    settings, summary = EmissionSettings(**given), scanned(changes, **given)
    truth = EmcTruth(device=simulation["device"], ambients=simulation["ambients"])
    own = [one for one in summary["emissions"] if one["source"] == "device"]
    limit = settings.limit.line(settings.distance_m)
    emitters = emitters_of(truth.device, simulation["seed"])

    def is_clear(freq_hz):
        return all(abs(freq_hz - one.freq_hz) > (one.width_hz or 0) / 2 + CLEAR_HZ for one in truth.ambients)

    def is_of(found, emitter):
        return abs(found["freq_hz"] - emitter.freq_hz) < (1.5 * emitter.width_hz if emitter.width_hz else 50e3)

    tones, noises, missed, worst_db = [], [], [], -np.inf
    for emitter in emitters:
        if not summary["band_hz"][0] <= emitter.freq_hz <= summary["band_hz"][1] or not is_clear(emitter.freq_hz):
            continue
        found = [one for one in own if is_of(one, emitter) and one["broadband"] == bool(emitter.width_hz)]
        found = max(found, key=lambda one: one["field_dbuv_per_m"], default=None)
        true_db = true_field_db(emitter, emitter.freq_hz, site, settings)
        if emitter.width_hz:
            true_db += NOISE_PEAK_DB + 10 * np.log10((found["rbw_hz"] if found else 120e3) / 120e3)
        worst_db = max(worst_db, excess_db := true_db - limit.at(emitter.freq_hz))
        if excess_db >= -6 and found:
            (noises if emitter.width_hz else tones).append(found["field_dbuv_per_m"] - true_db)
        elif excess_db >= -6:
            missed.append(emitter.freq_hz)
    blamed = [
        one["freq_hz"]
        for one in own
        if not any(
            is_of(one, emitter) and (not emitter.width_hz or is_clear_or_weak(one, truth)) for emitter in emitters
        )
    ]
    wrong = summary["verdict"] == "pass" and worst_db > 1
    return Score(tones, noises, missed, blamed, summary["verdict"], wrong, summary["bench_time_s"])


def is_clear_or_weak(found, truth):
    """Within the device's noise, a reading is an ambient's if it lies on one that is nearly as strong."""
    return not any(
        abs(found["freq_hz"] - one.freq_hz) < (one.width_hz or 0) / 2 + 50e3
        and one.level_dbuv_per_m > found["field_dbuv_per_m"] - 3
        for one in truth.ambients
    )


def main(seeds, analyzers):
    met = True
    for analyzer in analyzers:
        scores = [score(laboratory(seed), analyzer) for seed in seeds]
        tones, noises, missed, blamed = (np.concatenate([one[part] for one in scores]) for part in range(4))
        verdicts = [one.verdict for one in scores]
        print(
            f"{analyzer}, {len(seeds)} devices: "
            + ", ".join(f"{verdicts.count(name)} {name}" for name in sorted(set(verdicts)))
        )
        for name, errors in (("tones", tones), ("noise", noises)):
            if len(errors):
                print(
                    f"  {name} within 6 dB of the limit: {len(errors)} found, "
                    f"{(np.abs(errors) <= 1).sum()} within 1 dB, "
                    f"errors {errors.min():+.2f} to {errors.max():+.2f} dB"
                )
        wrong = sum(one.wrong_verdict for one in scores)
        print(f"  missed {len(missed)}; ambients blamed on the device {len(blamed)}; wrongly passed {wrong}")
        print(f"  bench time {np.median([one.bench_time_s for one in scores]) / 60:.0f} min (median)")
        for seed, one in zip(seeds, scores, strict=True):
            if one.missed or one.blamed:
                print(f"  seed {seed}: missed {one.missed}, blamed {one.blamed}")
        met &= not (len(missed) or len(blamed) or wrong) and bool((np.abs([*tones, *noises]) <= 1).all())
    print(f"Every emission found within 1 dB, and no ambient blamed: {'met' if met else 'MISSED'}.")
    return not met


if __name__ == "__main__":
    chosen = range(*map(int, sys.argv[1].split(":"))) if len(sys.argv) > 1 else range(20)
    sys.exit(main(chosen, sys.argv[2:] or ["gsp830", "ssa3000x"]))
