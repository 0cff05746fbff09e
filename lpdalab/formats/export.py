"""A measurement written as CSV, Touchstone or MSI."""

from pathlib import Path

import numpy as np
import pandas as pd

from lpdalab.arrays import Floats, from_db, to_db
from lpdalab.errors import InputError
from lpdalab.formats.measurement import SETTINGS, Measurement
from lpdalab.formats.msi import msi_text
from lpdalab.formats.output import as_cell, create_file, table_csv
from lpdalab.formats.touchstone import touchstone_text

ENDINGS = (".csv", ".s1p", ".s2p", ".msi", ".pln")
_WIDEST_GAP_DEG = 30


def csv_text(frame: pd.DataFrame, simulated: bool = False) -> str:
    frame = frame.assign(origin="simulated") if simulated else frame
    return table_csv(frame.rename(columns=lambda name: as_cell(str(name))))


def write_measurement(measurement: Measurement, path: str | Path) -> list[str]:
    """Write a new file in the format that its ending names. Returns notes on what that format cannot hold."""
    path, notes = Path(path), list[str]()
    ending = path.suffix.lower()
    if ending == ".csv":
        text = _csv(measurement)
    elif ending in (".s1p", ".s2p"):
        text = _touchstone(measurement, int(ending[2]), notes)
    elif ending in ENDINGS:
        text = _msi(measurement, notes)
    else:
        raise InputError(f"{path}: a measurement is written as {', '.join(ENDINGS)}. Give one of those endings.")
    create_file(path, text)
    return notes


def _csv(measurement: Measurement) -> str:
    table = measurement.table
    stated = {name: value for name in SETTINGS if (value := measurement.meta.get(name))}
    # "converted" claims no more than is known: a maker's pattern or a model's may be in any file.
    origin = {} if "origin" in table else {"origin": "converted"}
    return csv_text(
        table.assign(**{name: value for name, value in stated.items() if name not in table}, **origin),
        measurement.simulated,
    )


def _touchstone(measurement: Measurement, ports: int, notes: list[str]) -> str:
    table = measurement.table
    if "series" in table and table["series"].nunique() > 1:
        raise InputError(f"{measurement.path}: holds several series, and Touchstone only one. Choose with --select.")
    if ports == 1:
        s = measurement.s("s11")
    else:
        measurement.s("s21")
        names = ("s11", "s12", "s21", "s22")
        if missing := [name.upper() for name in names if f"{name}_re" not in table]:
            notes.append(f"Written as 0, as not measured: {', '.join(missing)}.")
        columns = [measurement.s(name) if f"{name}_re" in table else np.zeros(len(table)) for name in names]
        s = np.stack(columns, axis=1).reshape(-1, 2, 2).astype(complex)
    if f"s{ports + 1}1_re" in table:
        notes.append(f"Only {'S11 is' if ports == 1 else 'ports 1 and 2 are'} written.")
    if lost := int((~np.isfinite(s.reshape(len(s), -1)).all(axis=1)).sum()):
        notes.append(f"Left out for having no phase: {lost} of {len(s)} rows.")
    reference_ohm = measurement.meta.get("reference_ohm", 50)
    return touchstone_text(table["freq_hz"], s, reference_ohm, [f"From {measurement.path.name}"], measurement.simulated)


def _msi(measurement: Measurement, notes: list[str]) -> str:
    table, where = measurement.table, measurement.path
    if measurement.kind != "pattern":
        raise InputError(f"{where}: MSI holds a pattern, and this is none. Write .csv.")
    if "freq_hz" not in table or table["freq_hz"].nunique() != 1:
        raise InputError(
            f"{where}: MSI holds one stated frequency. Choose it with --select freq_hz=500, or state it in the file."
        )
    corrected = "For the pattern corrected for multipath, convert the far_field.csv that"
    if "placing" in table and table["placing"].nunique() > 1:
        raise InputError(
            f"{where}: holds several antenna positions, each with the room in it. "
            f"{corrected} is in its session, or that lpdalab check --out writes."
        )
    if Path(where).name != "far_field.csv" and Path(where).with_name("far_field.csv").is_file():
        notes.append(f"These levels are as read, with the room in them. {corrected} is beside this file.")
    polarization = measurement.meta.get("polarization")
    if "series" in table and set(table["series"].str.lower()) == {"horizontal", "vertical"}:
        cuts = [table[table["series"].str.lower() == name] for name in ("horizontal", "vertical")]
    elif (
        "plane" in table
        and set(table["plane"]) == {"e", "h"}
        and ("series" not in table or table["series"].nunique() == 1)
    ):
        cuts, polarization = [table[table["plane"] == plane] for plane in "eh"], "Horizontal"
        notes.append(
            "Plane e is written as the horizontal cut and plane h as the vertical, as for horizontal elements."
        )
    else:
        raise InputError(f"{where}: MSI needs one horizontal and one vertical cut, or planes e and h. Write .csv.")
    levels = [_each_degree(cut, measurement, notes) for cut in cuts]
    gain_dbi = measurement.meta.get("gain_dbi")
    if measurement.level_column == "gain_dbi":
        gain_dbi = max(float(cut.max()) for cut in levels)
        levels = [cut - gain_dbi for cut in levels]
    elif "attenuation_db" not in table:
        levels = [cut - cut.max() for cut in levels]
    if gain_dbi is None and "gain_dbi" in table:
        gain_dbi = float((table["gain_dbi"] - table[measurement.level_column]).median())
    if gain_dbi is None:
        notes.append("The gain is not known, so the file has no GAIN line.")
    name = measurement.meta.get("name", where.stem)
    return msi_text(name, table["freq_hz"].max(), gain_dbi, levels[0], levels[1], measurement.simulated, polarization)


def _each_degree(cut: pd.DataFrame, measurement: Measurement, notes: list[str]) -> Floats:
    cut = cut.dropna(subset=["angle_deg", measurement.level_column])
    power = pd.Series(from_db(cut[measurement.level_column])).groupby(cut["angle_deg"].to_numpy().round(6) % 360).mean()
    angles_deg = power.index.to_numpy()
    gap_deg = np.diff(angles_deg, append=angles_deg[0] + 360).max() if len(power) else 360
    if gap_deg > _WIDEST_GAP_DEG + 1:
        raise InputError(
            f"{measurement.path}: MSI needs full turns, and a cut has a gap of {gap_deg:.0f}°. Write .csv."
        )
    if gap_deg > 1.001 and not any("interpolated" in note for note in notes):
        notes.append(f"The levels are interpolated to 1° from steps of up to {gap_deg:.0f}°.")
    return np.asarray(np.interp(np.arange(360), angles_deg, to_db(power), period=360))
