"""How well the far field is found in random rooms made from nec2c's currents: python benchmarks/room.py [ROOMS] [FIRST]

Each room holds a good antenna and then a faulty one. The method was worked out on rooms 0 to 199.
"""

import sys
import time

import numpy as np
import pandas as pd
from room_cases import Case, draw_case, rms_error_db, room_points, true_cut_db

from lpdalab.pattern.cuts import tidy_points
from lpdalab.pattern.far_field.estimate import far_field
from lpdalab.rf.gating import gate_frequencies
from lpdalab.rf.placings import placings_for


def four_placings(case: Case) -> pd.DataFrame:
    freqs_hz = gate_frequencies(case.site(), case.freq_hz, 0, np.inf)
    return tidy_points(room_points(case, placings_for(case.site(), [case.freq_hz], 4), freqs_hz, phase=True))


def scores(case: Case) -> list[dict]:
    points, rows = four_placings(case), []
    first = points[points["placing"] == 1]
    raw = first[first["freq_hz"] == case.freq_hz]
    rows.append(_score("one turn as read", case, raw["angle_deg"].to_numpy(), raw["level_dbm"].to_numpy()))
    methods = {"four placings, no phase": points.drop(columns="phase_deg"), "one turn, gated": first}
    for method, given in (methods | {"four placings, gated": points}).items():
        began_s = time.process_time()
        found = far_field(given, case.freq_hz, case.plane, case.antenna, case.site())
        cpu_s = time.process_time() - began_s
        if found is None:
            rows.append(rows[0] | {"method": method})
        else:
            # Without phase the distance stays in the draws; the judge allows for it.
            draws_db = found.draws_db if found.distance_corrected else None
            rows.append(_score(method, case, found.angles_deg, found.levels_db, draws_db) | {"cpu_s": cpu_s})
    return rows


def _score(method: str, case: Case, angles_deg, levels_db, draws_db=None) -> dict:
    true_db, front, back = true_cut_db(case, angles_deg), np.argmin(abs(angles_deg)), np.argmin(abs(angles_deg - 180))
    true_ratio_db = true_db[front] - true_db[back]
    row = {"method": method, "antenna": "faulty" if case.fault else "good", "rms": rms_error_db(levels_db, true_db)}
    row["back"] = abs(levels_db[front] - levels_db[back] - true_ratio_db)
    if draws_db is not None:
        low_db, high_db = np.percentile(draws_db[:, front] - draws_db[:, back], [2.5, 97.5])
        row |= {"held": float(low_db <= true_ratio_db <= high_db), "reach": (high_db - low_db) / 2}
    return row


def main(rooms: int = 48, first: int = 1000) -> None:
    cases = [draw_case(seed, faulty) for seed in range(first, first + rooms) for faulty in (False, True)]
    table = pd.DataFrame([row for case in cases for row in scores(case)])
    table = pd.concat([table, table.assign(antenna="all")])
    summary = table.groupby(["method", "antenna"], sort=False).agg(
        median_rms_db=("rms", "median"),
        nine_in_ten_db=("rms", lambda errors: errors.quantile(0.9)),
        front_to_back_db=("back", "median"),
        interval_db=("reach", "median"),
        held=("held", "mean"),
        cpu_s=("cpu_s", "median"),
    )
    print(f"Rooms {first} to {first + rooms - 1}\n{summary.sort_index().round(2).to_string(na_rep='')}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
