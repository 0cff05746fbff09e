"""Verdicts on seeded devices that are known to be over or under the limit.

python benchmarks/emission_verdicts.py [FIRST:STOP] [over | under | short | hand ...]

Each device has one emission, steady, broadband or in bursts, in a band 30 MHz wide somewhere in 300-1000 MHz, with
an ambient carrier at least 3 MHz from it. The site has a metal floor, and is first checked by lpdalab site. The
analyzer is a GSP-830 or an SSA3000X by turns, and all other settings are the defaults. The truth is the field at the
worst angle, polarization and height; for noise, its quasi-peak value in 120 kHz; for bursts, their peak.

over, under: 3 to 6 dB over the limit, or 10 to 20 dB under it; bursts are of 0.1 to 0.5 s in each 0.6 to 2 s.
short, hand: a tenth as many, over the limit; bursts of 2 to 20 ms, or the table turned by hand.
"""

import sys
import tempfile
from collections import Counter
from pathlib import Path

import numpy as np

import lpdalab
from benchmarks.emission_campaign import scanned, true_field_db
from lpdalab.emission.settings import EmissionSettings
from lpdalab.emission.site_check import read_site_check
from lpdalab.procedures.site_attenuation import PROCEDURE as SITE_CHECK
from lpdalab.rf.site import Site
from lpdalab.simulators.device import emitters_of
from lpdalab.simulators.emc_truth import Device

QUASI_PEAK_DB = 5.2
"""Of Gaussian noise, over its mean power. Recalled."""
KINDS = ("steady", "broadband", "bursts")
GROUPS = ("over", "under", "short", "hand")
RANGE = {"distance_m": 3, "height_m": 1, "source_antenna": "lpda-300-1000", "floor": "metal"}


def case(seed, group):
    """The emitter's kind, the changes to the bench `sim`, and the band."""
    random, kind = np.random.default_rng([seed, GROUPS.index(group)]), "bursts" if group == "short" else KINDS[seed % 3]
    start_hz = 1e6 * random.integers(300, 971)
    freq_hz = round(start_hz + random.uniform(2e6, 28e6), -3)
    emitter = {"freq_hz": freq_hz, "level_dbuv_per_m": 0}
    if kind == "broadband":
        emitter["width_hz"] = random.uniform(3e6, 30e6)
    if kind == "bursts":
        burst_s = random.uniform(0.002, 0.02) if group == "short" else random.uniform(0.1, 0.5)
        emitter |= {"burst_s": burst_s, "period_s": random.uniform(0.6, 2)}
    settings = EmissionSettings()
    (radiating,) = emitters_of(Device(emitters=[emitter]), seed)
    true_db = true_field_db(radiating, freq_hz, Site.model_validate(RANGE), settings)
    excess_db = random.uniform(-20, -10) if group == "under" else random.uniform(3, 6)
    limit_db = float(settings.limit.line(3).at(freq_hz))
    emitter["level_dbuv_per_m"] = limit_db + excess_db - true_db - QUASI_PEAK_DB * (kind == "broadband")
    ambient = {
        "freq_hz": round(start_hz + (freq_hz - start_hz + random.uniform(3e6, 27e6)) % 30e6, -3),
        "level_dbuv_per_m": random.uniform(35, 62),
        "tilt_deg": random.uniform(0, 90),
    }
    changes = {"range": RANGE, "simulation": {"seed": seed, "ambients": [ambient], "device": {"emitters": [emitter]}}}
    if seed % 2 if group in ("over", "under") else seed // 10 % 2:
        changes["analyzer"] = {"driver": "ssa3000x", "address": "sim"}
    if group == "hand":
        changes["rotator"] = {"driver": "manual", "address": "sim"}
    return kind, changes, (start_hz, start_hz + 30e6)


def checked_site():
    with tempfile.TemporaryDirectory() as folder:
        lpdalab.run(SITE_CHECK, bench="sim-open-site", out=folder)
        return read_site_check(Path(folder))


def main(seeds, groups):
    site, counts, unstated = checked_site(), {group: Counter() for group in groups}, 0
    for seed in seeds:
        for group in (one for one in groups if one in ("over", "under") or seed % 10 == 0):
            kind, changes, band_hz = case(seed, group)
            summary = scanned(changes, band_hz=band_hz, site=site)
            counts[group][verdict := summary["verdict"]] += 1
            if group == "short":
                burst_s = changes["simulation"]["device"]["emitters"][0]["burst_s"]
                unstated += verdict == "pass" and burst_s >= summary["shortest_burst_s"]
            elif verdict != ("pass" if group == "under" else "fail"):
                print(f"  seed {seed}, {group}, {kind}: {verdict}. {summary['headline']}")
        if seed % 10 == 9 or seed == seeds[-1]:
            print(f"To seed {seed}: " + "; ".join(f"{group} {dict(one)}" for group, one in counts.items()))
    print(f"Short bursts that passed, though the report said that they were sure to be seen: {unstated}")
    over, under, by_hand = (counts.get(group, Counter()) for group in ("over", "under", "hand"))
    met = not (over["pass"] or by_hand["pass"] or unstated) and under["pass"] >= 0.95 * under.total()
    print(f"None over the limit passes, and 95 % under it do: {'met' if met else 'MISSED'}.")
    return not met


if __name__ == "__main__":
    chosen = range(*map(int, sys.argv[1].split(":"))) if len(sys.argv) > 1 else range(2000, 2200)
    sys.exit(main(chosen, sys.argv[2:] or GROUPS))
