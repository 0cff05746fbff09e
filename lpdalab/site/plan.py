"""The antennas, frequencies and heights of a site check, and the order of its readings."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from lpdalab.antenna.geometry import Antenna
from lpdalab.errors import InputError
from lpdalab.gain.settings import THROUGH
from lpdalab.rf.correction import Correction, format_band
from lpdalab.rf.specimen import Specimen, gain_or_factor_db, rod_dipole
from lpdalab.schema import Positive, Schema, validated
from lpdalab.session.procedure import Setup
from lpdalab.site.settings import SiteSettings
from lpdalab.site.theory import HIGHEST_M, LOWEST_M
from lpdalab.units import LIGHT_M_PER_S, format_frequency

BAND_HZ = (30e6, 1e9)
MAX_FREQUENCIES = 300
_USUAL_MHZ = (*range(30, 50, 5), *range(50, 100, 10), *range(100, 200, 20), *range(200, 1001, 50))
# Up to each frequency, a length in mm. The longest, like a biconical, can still stand upright a metre over the floor.
_DIPOLES_MM = {140e6: 1400, 300e6: 650, 600e6: 320, 1e9: 180}
_HEADROOM_M = 0.5  # a paced-out ceiling may be this much lower


def site_dipole(length_mm: float) -> Antenna:
    return rod_dipole(length_mm, 20 if length_mm > 1000 else 10 if length_mm > 500 else 3)


class End(NamedTuple):
    """One of two antennas. Its table, where it has one, stands before its model."""

    specimen: Specimen
    table: Correction | None = None

    @property
    def name(self) -> str:
        return self.table.name if self.table else self.specimen.antenna.name

    def models(self, freq_hz: float) -> bool:
        own_hz = self.specimen.antenna.freqs_hz
        return not own_hz or min(own_hz) <= freq_hz <= max(own_hz)

    def covers(self, freq_hz: float) -> bool:
        return self.table.band_hz[0] <= freq_hz <= self.table.band_hz[1] if self.table else self.models(freq_hz)

    def factor_db(self, freq_hz: float) -> float:
        if self.table:
            return float(self.table.at(freq_hz))
        return float(gain_or_factor_db(freq_hz, self.specimen.realized_gain_dbi(freq_hz)))


class Scan(Schema):
    """What is read with one pair of antennas, in both polarizations."""

    dipole_mm: Positive | None
    """The length of two dipoles that stand in for the bench's antennas."""
    freqs_hz: tuple[Positive, ...]
    heights_m: tuple[Positive, ...]


class Stop(NamedTuple):
    """One arrangement, which is one prompt."""

    stage: str
    """A polarization, or one of the two throughs."""
    freqs_hz: tuple[float, ...]
    height_m: float | None = None
    dipole_mm: float | None = None
    background: bool = True


@dataclass(frozen=True)
class SitePlan:
    setup: Setup[SiteSettings]

    @cached_property
    def own(self) -> tuple[End, End]:
        """The bench's transmitting antenna, and its receiving one."""
        bench, settings = self.setup.bench, self.setup.settings
        receiving = End(Specimen(self.setup.antenna, bench.chain.feed), settings.antenna_factor)
        return End(Specimen(bench.site().source_antenna), settings.source_factor), receiving

    def ends(self, scan: Scan) -> tuple[End, End]:
        if scan.dipole_mm is None:
            return self.own
        dipole = End(Specimen(site_dipole(scan.dipole_mm)))
        return dipole, dipole

    def factors_db(self, scan: Scan, freq_hz: float) -> float:
        return sum(end.factor_db(freq_hz) for end in self.ends(scan))

    @cached_property
    def scans(self) -> list[Scan]:
        if stored := self.setup.layout.get("scans"):
            return [validated(Scan, scan, "session.json: layout") for scan in stored]
        known = self.setup.model or self.setup.settings.antenna_factor
        groups: dict[int | None, list[float]] = {}
        for hz in self._asked_hz():
            covered = known and all(end.covers(hz) for end in self.own)
            length_mm = None if covered else next(mm for top_hz, mm in _DIPOLES_MM.items() if hz <= top_hz)
            groups.setdefault(length_mm, []).append(hz)
        return [
            Scan(dipole_mm=mm, freqs_hz=tuple(freqs_hz), heights_m=self._heights_m(freqs_hz[-1], mm or 500))
            for mm, freqs_hz in groups.items()
        ]

    def _asked_hz(self) -> list[float]:
        freqs_hz = sorted(set(self.setup.settings.freqs_hz or (mhz * 1e6 for mhz in _USUAL_MHZ)))
        if len(freqs_hz) > MAX_FREQUENCIES:
            raise InputError(f"that is {len(freqs_hz)} frequencies; the limit is {MAX_FREQUENCIES}. Use fewer.")
        if outside := [format_frequency(hz) for hz in freqs_hz if not BAND_HZ[0] <= hz <= BAND_HZ[1]]:
            raise InputError(f"the 4 dB criterion is for {format_band(*BAND_HZ)}, not {outside[0]}. Change --freq.")
        return freqs_hz

    def _heights_m(self, top_hz: float, length_mm: float) -> tuple[float, ...]:
        room, third_m = self.setup.bench.site().room, LIGHT_M_PER_S / top_hz / 3
        top_m = np.clip(room.ceiling_m - _HEADROOM_M - length_mm / 2000, LOWEST_M, HIGHEST_M) if room else HIGHEST_M
        step_m = self.setup.settings.height_step_m or min(round(20 * third_m) / 20, 0.5)
        return tuple(sorted({round(float(m), 2) for m in (*np.arange(LOWEST_M, top_m - step_m / 2, step_m), top_m)}))

    @cached_property
    def freqs_hz(self) -> tuple[float, ...]:
        return tuple(sorted(hz for scan in self.scans for hz in scan.freqs_hz))

    @property
    def top_m(self) -> float:
        """The height that every scan reaches."""
        return min(scan.heights_m[-1] for scan in self.scans)

    @property
    def tables(self) -> list[Correction]:
        return [end.table for scan in self.scans for end in self.ends(scan) if end.table]

    @property
    def level_dbm(self) -> float:
        return self.setup.bench.generator_dbm(self.setup.settings.level_dbm)

    def stops(self) -> Iterator[Stop]:
        """The mast goes up in one polarization and down in the other. Ambients are looked for at both its ends."""
        yield Stop(THROUGH, self.freqs_hz)
        for scan in self.scans:
            ends_m = scan.heights_m[0], scan.heights_m[-1]
            for stage, heights_m in (("horizontal", scan.heights_m), ("vertical", scan.heights_m[::-1])):
                yield from (Stop(stage, scan.freqs_hz, m, scan.dipole_mm, m in ends_m) for m in heights_m)
        yield Stop(f"{THROUGH}-again", self.freqs_hz)
