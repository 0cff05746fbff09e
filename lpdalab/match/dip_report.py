"""What a match report says of the dips."""

from collections.abc import Iterator
from typing import Any

from lpdalab.match.dips import Dip
from lpdalab.match.judge import JudgedMatch
from lpdalab.report.result import Table, figure_text
from lpdalab.rf.feed import swr_of
from lpdalab.units import LIGHT_M_PER_S


def dip_summary(judged: JudgedMatch) -> dict[str, Any]:
    def figures(side: str, dip: Dip | None) -> dict[str, Any]:
        return {
            f"{side}_hz": dip and dip.freq_hz,
            f"{side}_swr": dip and round(float(swr_of(dip.gamma)), 3),
            f"{side}_band_hz": dip and dip.band_hz and [edge_hz and round(edge_hz) for edge_hz in dip.band_hz],
        }

    return {
        "dips": [figures("measured", dip) | figures("model", model) for dip, model in judged.dips],
        "trim_percent": judged.trim and round(100 * judged.trim.share, 2),
    }


def dip_table(judged: JudgedMatch, label: str | None) -> Table:
    """`label` is that of the model, if there is one."""

    def cells(dip: Dip | None) -> list[str]:
        if dip is None:
            return ["–"] * 3
        ends = [f"{edge_hz / 1e6:.5g}" if edge_hz else "the sweep's end" for edge_hz in dip.band_hz or ()]
        band = "the whole sweep" if dip.band_hz == (None, None) else " to ".join(ends) or "none"
        return [f"{dip.freq_hz / 1e6:.6g}", figure_text(float(swr_of(dip.gamma)), 2), band]

    header = ["Dip, MHz", "SWR", "Under SWR 2, MHz", *([f"{label}: dip", "SWR", "Under SWR 2"] if label else [])]
    return Table(header, [(cells(dip) + cells(model))[: len(header)] for dip, model in judged.dips])


def trim_actions(judged: JudgedMatch) -> Iterator[str]:
    if not (trim := judged.trim):
        return
    # A built element is not the model's length, but the one that resonates where the dip is.
    length_m = (trim.length_m or 0.475 * LIGHT_M_PER_S / trim.target_hz) / (1 + trim.share)
    whole = "over the whole element" if trim.length_m else "over a whole half-wave dipole"
    change_m = length_m * abs(trim.share)
    change = f"{change_m:.2f} m" if change_m >= 1 else f"{1000 * change_m:.3g} mm"
    yield (
        f"To move the dip to {trim.target_hz / 1e6:.5g} MHz, {'add' if trim.share > 0 else 'trim'} "
        f"{100 * abs(trim.share):.1f} % of the length: about {change} {whole}"
        f"{'' if trim.share > 0 else '; cut half of that first, and measure again'}."
    )
