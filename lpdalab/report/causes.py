"""A diagnosis in words."""

from collections.abc import Sequence

from lpdalab.report.result import Plot, Section, Table
from lpdalab.verdicts.causes import ADVICE, Cause, Diagnosis

DEFECT_HEADLINE = "The readings are within the tolerances, but they point to a defect in the antenna."
_UNITS = {"deg": "°", "ohm": " Ω"}
_METHOD = (
    "Each cause is a physical model fitted to the readings, with only the antenna's model and the declared bench. "
    "It is named only if it fits better than smooth model error, ripple and noise can, after paying for its "
    "parameters. An estimate's interval assumes that the cause is the right one."
)


def cause_remarks(diagnosis: Diagnosis) -> list[str]:
    remarks = []
    for one in diagnosis.named:
        share = f" It explains {100 * one.explains:.0f} % of the disagreement." if one.explains >= 0.005 else ""
        remarks.append(f"Cause, {one.id}: {one.evidence}{share}")
        if one.rivals:
            remarks.append(_alike(one))
    return [*remarks, *filter(None, [diagnosis.left])]


def diagnosis_section(
    diagnosis: Diagnosis, blocks: Sequence[str | Table | Plot] = (), method: str = _METHOD
) -> Section:
    """`blocks` show the model with the causes applied."""
    if not diagnosis.named:
        return Section("Diagnosis", [diagnosis.left or "No cause is named.", *diagnosis.notes, method])
    rows = [
        [one.id, _estimate(one), f"{100 * one.explains:.0f} %", one.evidence, one.action] for one in diagnosis.causes
    ]
    table = Table(["Cause", "Estimate", "Explains", "Evidence", "What to do"], rows)
    doubts = [*(_alike(one) for one in diagnosis.named if one.rivals), *filter(None, [diagnosis.left])]
    return Section("Diagnosis", [table, *doubts, *blocks, *diagnosis.notes, method])


def _estimate(cause: Cause) -> str:
    if cause.estimate is None:
        return "–"
    if cause.unit == "element":
        return f"element {cause.estimate}"
    doubt = "" if cause.doubt is None else f" ± {max(cause.doubt, 0.1):.1f}"
    return f"{cause.estimate:.1f}{doubt}{_UNITS.get(cause.unit, ' ' + cause.unit)}".replace(" ", "\u00a0")


def _alike(one: Cause) -> str:
    def label(cause: Cause) -> str:
        return cause.id + (f" {cause.estimate}" if cause.unit == "element" else "")

    tests = dict.fromkeys(ADVICE[cause.id].test for cause in (one, *one.rivals[:2]))
    return (
        f"These readings cannot tell {label(one)} from {' or '.join(map(label, one.rivals))}, which fits alike. "
        f"To part them, {'; or '.join(tests)}."
    )
