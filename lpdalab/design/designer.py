"""From a brief to a finished design, and its files."""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from lpdalab.design import refinements
from lpdalab.design.brief import Brief
from lpdalab.design.carrel import (
    DEFAULT_TAU,
    SIGMA_RANGE,
    TAU_RANGE,
    WAVE_M_HZ,
    Carrel,
    best_sigma,
    carrel_for,
    lay_out,
)
from lpdalab.design.design import Design
from lpdalab.design.layout import Layout
from lpdalab.design.optimizer import boom_for, factors_of, optimize
from lpdalab.design.performance import FINE_STEP, grid_hz, performance
from lpdalab.errors import InputError, suggest
from lpdalab.formats.antennas.files import ENDINGS
from lpdalab.schema import validated
from lpdalab.stages import stage

_FAT = 15
"""In diameters: a shorter element is sensitive to how its ends and its feed are built."""


def design_lpda(
    band_hz: str | tuple[float, float],
    *,
    out: str | Path | None = None,
    on_step: Callable[[str], None] | None = None,
    **wanted: Any,
) -> Design:
    """What `lpdalab design` does; `wanted` holds its other settings, such as `tau=0.9` or `optimize=True`.

    `out` is a new .toml, .nec or .maa file. The cut list and the drawing are written beside it.
    """
    brief = validated(Brief, {"band_hz": band_hz, **wanted}, "design")
    for path in files_of(Path(out)) if out else ():
        if path.exists():
            raise InputError(f"{path} already exists, and is left as it is. Give another --out.")
    remarks: list[str] = []
    if brief.optimize:
        layout = optimize(brief, on_step or (lambda text: None))
        factors = factors_of(layout, brief.band_hz)
    else:
        with stage("Laying out the elements"):
            factors, layout = _classical(brief, remarks)
    with stage("Checking the design across its band"):
        found = performance(
            layout, grid_hz(brief.band_hz, FINE_STEP), brief.impedance_ohm, 1 if brief.optimize else None
        )
    design = Design(brief, factors, layout, boom_for(layout, brief), found, remarks)
    remarks += _warnings(design)
    if out:
        from lpdalab.design.report import write_design

        remarks += write_design(design, *files_of(Path(out)))
    return design


def files_of(out: Path) -> tuple[Path, Path, Path]:
    """The antenna file, the cut list and the drawing."""
    if out.suffix.lower() not in ENDINGS:
        raise InputError(f"{out}: --out names the antenna file, so it needs an ending. {suggest(out.suffix, ENDINGS)}")
    return out, out.with_name(f"{out.stem}-cut-list.csv"), out.with_name(f"{out.stem}-drawing.png")


def _classical(brief: Brief, remarks: list[str]) -> tuple[Carrel, Layout]:
    if brief.gain_dbi is None:
        tau = brief.tau or DEFAULT_TAU
        factors = carrel_for(brief, tau, brief.sigma or round(best_sigma(tau), 2 if brief.tau is None else 4))
    else:
        factors = refinements.for_gain(brief, brief.gain_dbi)
    layout = lay_out(factors, brief)
    if brief.circularize:
        layout, before = refinements.circularized(layout, factors.tau, brief.band_hz), layout
        remarks.append(f"Circularizing {_effect(before, layout, brief)}")
    if brief.director:
        layout, before = refinements.with_director(layout, brief), layout
        remarks.append(f"The director {_effect(before, layout, brief)}")
    return factors, layout


def _effect(before: Layout, after: Layout, brief: Brief) -> str:
    old, new = (performance(one, grid_hz(brief.band_hz, 0.01), brief.impedance_ohm) for one in (before, after))
    change_db = new.gain_dbi - old.gain_dbi
    return (
        f"changes the gain by {change_db[0]:+.2f} dB at the bottom of the band and {change_db[-1]:+.2f} dB at the top, "
        f"and the mean SWR from {old.swr.mean():.2f} to {new.swr.mean():.2f}."
    )


def _warnings(design: Design) -> Iterator[str]:
    brief, layout, found = design.brief, design.layout, design.performance
    for name, (low, high) in (("tau", TAU_RANGE), ("sigma", SIGMA_RANGE)):
        if not low <= (value := getattr(design.factors, name)) <= high:
            yield f"Warning: {name} = {value:.3g} is outside Carrel's range of {low:g} to {high:g}."
    low_ohm, high_ohm = design.boom.buildable_ohm(WAVE_M_HZ / brief.band_hz[1])
    if layout.feeder_ohm < low_ohm - 0.01:
        yield "Warning: the booms are too close to build to this impedance. Use square ones, or raise --feeder."
    if layout.feeder_ohm > high_ohm + 0.5:
        yield "Warning: the booms are over a tenth of a wave apart, and will radiate. Use a smaller --boom-mm."
    if design.boom.width_m <= layout.elements[0].diameter_m:
        yield "Warning: the longest elements are as wide as the booms, so they need brackets to hold them."
    if (slimness := min(one.length_m / one.diameter_m for one in layout.elements)) < _FAT:
        yield f"Warning: an element is only {slimness:.1f} diameters long. Thinner tube at the front keeps the match."
    if brief.max_boom_m and layout.boom_m > brief.max_boom_m:
        yield f"Warning: the boom is {layout.boom_m:.2f} m long, over the {brief.max_boom_m:g} m allowed. Lower sigma."
    if not brief.optimize and (over := found.swr > brief.max_swr).any():
        share = f"{over.mean():.1%}".replace("%", " %")
        yield f"Warning: SWR is over {brief.max_swr:g} in {share} of the band. --optimize searches for a better match."
