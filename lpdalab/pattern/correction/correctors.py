"""The correctors, best first. A new one is a module with a `Corrector`, and a line here."""

from dataclasses import replace

from lpdalab.pattern.correction.corrector import CheckFailed, Correction, Corrector, MultipathTooStrong, Readings
from lpdalab.pattern.correction.magnitude import averaged_magnitudes, single_cut
from lpdalab.pattern.correction.vector import gated, separated
from lpdalab.pattern.cuts import mirrored

CORRECTORS: tuple[Corrector, ...] = (gated, separated, averaged_magnitudes, single_cut)


def correct(readings: Readings) -> Correction:
    """The result of the first corrector that applies and whose checks hold. On a clean range, none may be needed."""
    whole, sweeps = readings.cut, readings.sweeps
    readings, failed = replace(readings, cut=whole.where(~whole.mirrored)), list[str]()
    correction = Correction("none", whole)
    for corrector in CORRECTORS:
        try:
            if result := corrector(readings):
                correction = result
                break
        except CheckFailed as reason:
            failed.append(str(reason))
            if isinstance(reason, MultipathTooStrong):
                readings = replace(readings, sweeps=None, has_multipath=True)
    warnings = correction.warnings
    if sweeps and sweeps.unfinished:
        warnings += (f"Antenna positions that were left out because their cuts are unfinished: {sweeps.unfinished}.",)
    cut = whole if correction.is_as_read else mirrored(correction.cut) if whole.mirrored.any() else correction.cut
    failed = failed if correction.multipath else []  # on a clean range, there was nothing to take out
    positions = len(sweeps.fields) if sweeps else 1
    return replace(
        correction, cut=cut, warnings=warnings, failed_checks=tuple(dict.fromkeys(failed)), positions=positions
    )
