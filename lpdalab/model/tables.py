"""A model's figures as a table and as a sentence, for the terminal and the report alike."""

import math

from lpdalab.antenna.geometry import Ground
from lpdalab.arrays import Floats
from lpdalab.model.figures import Model
from lpdalab.report.result import Table, figure_text
from lpdalab.units import format_frequency

# Each column's heading and decimals.
_COLUMNS = {
    "r_ohm": ("R Ω", 1),
    "x_ohm": ("X Ω", 1),
    "swr": ("SWR", 2),
    "gain_dbi": ("Gain dBi", 2),
    "front_to_back_db": ("F/B dB", 1),
    "e_plane_hpbw_deg": ("E °", 1),
    "h_plane_hpbw_deg": ("H °", 1),
    "efficiency_percent": ("Eff. %", 1),
    "peak_azimuth_deg": ("Az. °", 0),
    "peak_elevation_deg": ("El. °", 0),
    "impedance_error_percent": ("±Z %", 2),
    "gain_error_db": ("±dB", 3),
}


def figures_table(model: Model) -> Table:
    shown = {name: style for name, style in _COLUMNS.items() if name in model.columns}
    columns = [[f"{freq_hz / 1e6:.9g}" for freq_hz in model.columns["freq_hz"].tolist()]]
    columns += [[_cell(name, value, shown[name][1]) for value in model.columns[name].tolist()] for name in shown]
    return Table(["MHz", *(heading for heading, _ in shown.values())], list(zip(*columns, strict=True)))


def _cell(name: str, value: float, decimals: int) -> str:
    if math.isinf(value):
        return figure_text(None)
    if abs(value) >= 1e5 or (name in ("r_ohm", "efficiency_percent") and abs(value) < 1):
        return f"{value:.3g}"
    return figure_text(value, decimals)


def surroundings(ground: Ground | None) -> str:
    if not ground:
        return "in free space"
    soil = f"over soil (permittivity {ground.permittivity:g}, {ground.conductivity_s_per_m:g} S/m)"
    method = {"sommerfeld": " by Sommerfeld's method", "mininec": " in MININEC's manner"}.get(ground.kind, "")
    return "over perfect ground" if ground.kind == "perfect" else soil + method


def headline(model: Model) -> str:
    def span(values: Floats, name: str, decimals: int) -> str:
        return " to ".join(dict.fromkeys(_cell(name, float(end), decimals) for end in (values.min(), values.max())))

    antenna, columns = model.antenna, model.columns
    band = " to ".join(dict.fromkeys(map(format_frequency, (columns["freq_hz"].min(), columns["freq_hz"].max()))))
    matched = columns["swr"][columns["r_ohm"] > 0]
    swr = f", SWR {span(matched, 'swr', 2)} at {antenna.reference_ohm:g} Ω" if len(matched) else ""
    gain = span(columns["gain_dbi"], "gain_dbi", 1)
    return f"{antenna.name} {surroundings(antenna.ground)}, {band}: gain {gain} dBi{swr}."
