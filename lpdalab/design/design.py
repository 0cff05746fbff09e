"""A finished design."""

from dataclasses import dataclass
from typing import Any

from lpdalab.antenna.geometry import Antenna
from lpdalab.design.brief import Brief
from lpdalab.design.carrel import (
    Carrel,
)
from lpdalab.design.layout import Layout
from lpdalab.design.optimizer import goal_of
from lpdalab.design.performance import Performance
from lpdalab.design.tubes import TwinBoom
from lpdalab.formats.output import plain


@dataclass(frozen=True)
class Design:
    brief: Brief
    factors: Carrel
    layout: Layout
    boom: TwinBoom
    performance: Performance
    remarks: list[str]

    @property
    def meets_brief(self) -> bool | None:
        """None unless it was optimized."""
        return bool(goal_of(self.brief).shortfall_db(self.performance).max() <= 0) if self.brief.optimize else None

    @property
    def title(self) -> str:
        low_hz, high_hz = self.brief.band_hz
        return (
            f"{len(self.layout.elements)}-element log-periodic for {low_hz / 1e6:g}-{high_hz / 1e6:g} MHz, "
            f"tau {self.factors.tau:.4g}, sigma {self.factors.sigma:.3g}"
        )

    @property
    def feeder_text(self) -> str:
        spacing_mm, width_mm = 1000 * self.boom.spacing_m(self.layout.feeder_ohm), 1000 * self.boom.width_m
        return (
            f"The {self.layout.feeder_ohm:.1f} ohm feeder is two {width_mm:g} mm {self.boom.shape} booms, "
            f"{spacing_mm:.1f} mm between centres (a gap of {spacing_mm - width_mm:.1f} mm)."
        )

    @property
    def antenna(self) -> Antenna:
        low_hz, high_hz = self.brief.band_hz
        round_steps_hz = (size * 10**power for power in range(3, 10) for size in (1, 2, 5))
        steps = max(round((high_hz - low_hz) / next(hz for hz in round_steps_hz if high_hz - low_hz <= 200 * hz)), 1)
        return self.layout.antenna().model_copy(
            update={
                "name": f"lpda-{low_hz / 1e6:g}-{high_hz / 1e6:g}-design",
                "notes": f"{self.title}. {self.feeder_text}",
                "freqs_hz": tuple(round(low_hz + (high_hz - low_hz) * step / steps, 3) for step in range(steps + 1)),
                "reference_ohm": self.brief.impedance_ohm,
            }
        )

    @property
    def summary(self) -> dict[str, Any]:
        """What --json prints."""
        layout, factors = self.layout, self.factors
        summary: dict[str, Any] = plain(
            {
                "elements": [element._asdict() for element in layout.elements],
                "director": layout.director and layout.director._asdict(),
                **{name: getattr(factors, name) for name in ("tau", "sigma", "cot_alpha", "b_ar", "b_s")},
                **{name: getattr(layout, name) for name in ("feeder_ohm", "stub_m", "boom_m")},
                "boom_shape": self.boom.shape,
                "boom_width_m": self.boom.width_m,
                "boom_spacing_m": self.boom.spacing_m(layout.feeder_ohm),
                **self.performance.summary(),
                "meets_brief": self.meets_brief,
                "remarks": self.remarks,
            }
        )
        return summary

    def __repr__(self) -> str:
        return f"<Design: {self.title}>"
