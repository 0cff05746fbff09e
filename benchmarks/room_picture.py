"""Draws docs/images/room.png: python benchmarks/room_picture.py"""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from room import four_placings
from room_cases import draw_case, rms_error_db, true_cut_db

from lpdalab.pattern.far_field.estimate import far_field
from lpdalab.rf.view import FarView

ROOM = 1002  # the first of the benchmark's rooms that has the Yagi in plane h
FLOOR_DB = -30


def main() -> None:
    case = draw_case(ROOM)
    points = four_placings(case)
    raw = points[(points["placing"] == 1) & (points["freq_hz"] == case.freq_hz)]
    found = far_field(points, case.freq_hz, case.plane, None, case.site())
    round_deg = np.arange(361.0)
    model_db = FarView(case.antenna).gain_db(case.freq_hz, case.plane, round_deg)
    cuts = {
        "One turn in a room": (raw["angle_deg"].to_numpy(), raw["level_dbm"].to_numpy(), "#b5451b"),
        "The room taken out": (found.angles_deg, found.levels_db, "#12508f"),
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
        label = "as read" if levels_db is not found.levels_db else "far field, from four placings"
        axes.plot(np.radians(angles_deg[closed]), shown_db, "o-", color=colour, markersize=3, label=label)
        axes.set(theta_zero_location="N", theta_direction=-1, rlim=(FLOOR_DB, 2), rlabel_position=153)
        axes.set_rgrids([-20, -10, 0], ["−20", "−10", "0 dB"], fontsize=9)
        axes.grid(color="0.85")
        axes.set_title(f"{title}: {error_db:.1f} dB rms error", fontweight="bold")
        axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.07), ncols=2, frameon=False)
    figure.supxlabel(
        f"Simulated: a five-element Yagi at 500 MHz, plane h, {case.distance_m:.1f} m from the source. "
        "The estimate does not use the model.",
        fontsize=10,
    )
    figure.savefig(Path(__file__).parents[1] / "docs/images/room.png", dpi=110)


if __name__ == "__main__":
    main()
