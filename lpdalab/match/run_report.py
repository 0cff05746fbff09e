"""What the results of the two match procedures share, and that of the SWR scan."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from lpdalab.formats.output import replace_file
from lpdalab.match.judge import JudgedRun
from lpdalab.match.report import match_result
from lpdalab.match.settings import is_simulated
from lpdalab.match.standards import CALIBRATION_FILE
from lpdalab.report.result import Result, Section
from lpdalab.session.entries import standing_readings


def run_result(run: JudgedRun, remarks: Sequence[str] = (), sections: Sequence[Section] = ()) -> Result:
    settings, result = run.setup.settings, match_result(run.match, is_simulated(run.setup))
    files, notes = dict(result.files), list(remarks)
    if run.calibration and settings.reads_standards and not run.fault:
        files[CALIBRATION_FILE] = partial(replace_file, content=run.calibration.text())
    if settings.readings:
        notes += [f"The readings are from {settings.readings.name}.", *settings.readings.notes]
    if skipped := len(standing_readings(run.points, "skip")):
        notes.append(f"Readings that the operator skipped: {skipped}.")
    own = [replace(first, blocks=[*first.blocks, run.method]) for first in result.sections[:1] if run.method]
    ordered = [*own, *result.sections[len(own) : -1], *sections, *result.sections[-1:]]
    return replace(result, remarks=[*result.remarks, *notes], sections=ordered, files=files)


def swr_result(run: JudgedRun) -> Result:
    is_raw = not run.calibration and not run.setup.settings.readings and run.readings["phase_deg"].notna().any()
    remark = "No standards were read, so the readings are only as good as the meter's own calibration."
    return run_result(run, [remark] if is_raw else [])
