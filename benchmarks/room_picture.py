"""Draws docs/images/room.png: python benchmarks/room_picture.py"""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from room_cases import draw_case, rms_error_db, true_cut_db
from rooms import measured

from lpdalab.bench.config import BenchConfig
from lpdalab.pattern.judge import judge_pattern
from lpdalab.rf.view import FarView

ROOM = 1002  # the first room from 1000 on that has the Yagi in the H-plane
FLOOR_DB = -30


def main() -> None:
    case = draw_case(ROOM)
    points = measured("vector", case, case.site(), 5)
    raw = points[(points["placing"] == 1) & (points["freq_hz"] == case.freq_hz)]
    found = judge_pattern(points, None, BenchConfig(range=case.site()), freqs_hz=[case.freq_hz]).cuts[0].correction.cut
    round_deg = np.arange(361.0)
    model_db = FarView(case.antenna).gain_db(case.freq_hz, case.plane, round_deg)
    cuts = {
        "One cut in a room": (raw["angle_deg"].to_numpy(), raw["level_db"].to_numpy(), "#b5451b"),
        "Multipath corrected": (found.angles_deg, found.levels_db, "#12508f"),
    }
    figure = Figure(figsize=(9, 5.3), layout="constrained")
    for axes, (title, (angles_deg, levels_db, colour)) in zip(
        figure.subplots(1, 2, subplot_kw={"projection": "polar"}), cuts.items(), strict=True
    ):
        error_db = rms_error_db(levels_db, true_cut_db(case, angles_deg))
        closed = np.arange(len(angles_deg) + 1) % len(angles_deg)
        shown_db = np.maximum(levels_db - levels_db.max(), FLOOR_DB)[closed]
        axes.plot(
            np.radians(round_deg), np.maximum(model_db - model_db.max(), FLOOR_DB), "--", color="0.45", label="model"
        )
        label = "as read" if levels_db is not found.levels_db else "corrected, from four positions"
        axes.plot(np.radians(angles_deg[closed]), shown_db, "o-", color=colour, markersize=3, label=label)
        axes.set(theta_zero_location="N", theta_direction=-1, rlim=(FLOOR_DB, 2), rlabel_position=153)
        axes.set_rgrids([-20, -10, 0], ["−20", "−10", "0 dB"], fontsize=9)
        axes.grid(color="0.85")
        axes.set_title(f"{title}: {error_db:.1f} dB rms error", fontweight="bold")
        axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.07), ncols=2, frameon=False)
    figure.supxlabel(
        f"Simulated: a five-element Yagi at 500 MHz, H-plane, {case.distance_m:.1f} m from the source. "
        "The estimate does not use the model.",
        fontsize=10,
    )
    figure.savefig(Path(__file__).parents[1] / "docs/images/room.png", dpi=110)


if __name__ == "__main__":
    main()
