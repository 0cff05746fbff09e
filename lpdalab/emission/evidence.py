"""What lets a report be defended: who and what, the equipment, the budget and the decision rule."""

from collections.abc import Iterator
from typing import Any

from lpdalab.bench.bench import unconnected
from lpdalab.emission.budget import FieldBudget
from lpdalab.emission.plan import EmissionPlan
from lpdalab.report.result import Section, Table, figure_text
from lpdalab.rf.correction import format_band
from lpdalab.units import format_frequency

NOT_STATED = "not stated"
FIELDS = {
    "device": "Device",
    "serial": "Serial number",
    "mode": "Mode",
    "operator": "Operator",
    "place": "Place",
    "approver": "Authorized by",
}


def facts(plan: EmissionPlan) -> dict[str, str]:
    settings = plan.settings
    stated = {label: getattr(settings, name) or NOT_STATED for name, label in FIELDS.items()}
    stated["Limit"] = f"{settings.limit.name} at {settings.distance_m:g} m"
    if plan.is_corrected:
        stated["Model"] = "none; the trace is a field strength"
    elif settings.antenna_factor and (settings.trace or not (plan.model and settings.antenna_factor.phase_centre_m)):
        stated["Model"] = f"none; antenna factor from {settings.antenna_factor.name}"
    return stated


def equipment(plan: EmissionPlan) -> list[dict[str, str]]:
    settings, items = plan.settings, {}
    if settings.trace:
        items["analyzer"] = f"the one that saved {settings.trace.name}"
    else:
        drivers = unconnected(plan.bench, ["analyzer", "rotator"]).drivers
        items = {role: driver.model + ", simulated" * plan.is_simulated for role, driver in drivers.items()}
    if plan.is_corrected:
        items |= dict.fromkeys(("antenna", "cable", "amplifier"), "allowed for in the trace")
    else:
        items["antenna"] = f"antenna factor {'from ' * bool(settings.antenna_factor)}{plan.antenna_factor.name}"
        items |= {"cable": plan.cable.name, "amplifier": plan.amplifier.name}
    items["site"] = "not checked"
    if site := settings.site:
        reach = f"in {format_band(*site.band_hz)}" if site.band_hz[0] <= site.band_hz[1] else "in one polarization"
        items["site"] = (
            f"{site.name}{' (simulated)' * site.simulated}: {site.verdict} at {site.distance_m:g} m {reach}, "
            f"up to {site.deviation_db:.1f} dB from theory"
        )
    dates = settings.calibrated or {}
    return [{"item": item, "what": what, "calibrated": dates.get(item, NOT_STATED)} for item, what in items.items()]


def decision_rule(budget: FieldBudget) -> str:
    near = format_frequency(float(f"{budget.freq_hz:.3g}"))
    figures = (
        f"Near {near} the uncertainty U is {budget.expanded:.1f} dB (k = 2), and CISPR 16-4-2's is "
        f"{budget.cispr_db:g} dB (recalled)"
    )
    if not budget.added_db:
        return f"Decision rule: a reading passes if it is not over the limit. {figures}, so nothing is added."
    return (
        "Decision rule: a reading over the limit fails, and one that the excess of U over CISPR's would take over it "
        f"is inconclusive. {figures}, so a pass needs a margin of {budget.added_db:.1f} dB."
    )


def budget_data(budget: FieldBudget) -> dict[str, Any]:
    return {
        "freq_hz": budget.freq_hz,
        "expanded_db": round(budget.expanded, 2),
        "cispr_db": budget.cispr_db,
        "added_db": round(budget.added_db, 2),
        "terms": [
            {"name": term.name, "limit_db": round(term.half_width, 3), "distribution": term.distribution}
            | {"source": term.source, "standard_db": round(term.standard, 3)}
            for term in budget.terms
        ],
    }


def evidence_sections(plan: EmissionPlan, budget: FieldBudget) -> Iterator[Section]:
    rows = [
        [term.name, figure_text(term.half_width, 2), term.distribution, figure_text(term.standard, 2), term.source]
        for term in budget.terms
    ]
    rows.append(
        [
            "U, twice the root sum of squares",
            figure_text(budget.expanded, 2),
            "normal",
            figure_text(budget.standard, 2),
            "",
        ]
    )
    yield Section(
        "Uncertainty budget",
        [
            decision_rule(budget),
            Table(["Term", "± dB", "Distribution", "Standard, dB", "From"], rows),
            "The budget follows CISPR 16-4-2. Its typical values are recalled, for a log-periodic at 3 m, and have not "
            "been confirmed against the standard. Each emission is judged by the budget at its own frequency, which "
            "emissions.csv gives as uncertainty_db and added_db.",
        ],
    )
    listed = [[one["item"].capitalize(), one["what"], one["calibrated"]] for one in equipment(plan)]
    yield Section("Equipment", [Table(["Item", "What was used", "Calibrated"], listed)])
