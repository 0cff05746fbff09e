from pathlib import Path

import pytest

from lpdalab.checking.files import measurements_at
from lpdalab.errors import InputError
from lpdalab.formats import turn
from lpdalab.formats.measurement import Hints
from lpdalab.formats.reader import read_measurement
from tests.support.files import saved

ANGLES = [-90, -45, 0, 22.5, 90]


def folder(names, s11="-12 30"):
    """The nth file has an S21 of -n dB."""
    for at, name in enumerate(names, 1):
        saved(f"# MHz S DB R 50\n500 {s11} {-at} 40 {-at} 40 -9 0\n", f"turn/{name}.s2p")
    return Path("turn")


@pytest.mark.parametrize(
    ("names", "angles"),
    [
        ([f"horn_2.4GHz_{angle}deg" for angle in ANGLES], ANGLES),
        (["az_m90", "az_m45", "az_0", "az_22p5", "az_90"], ANGLES),
        (["-90", "-45", "0", "+22,5", "+90"], ANGLES),
        ([f"yagi-{angle:03}" for angle in range(0, 300, 60)], range(0, 300, 60)),
        (["lab2", *(f"lab2_{angle}deg" for angle in range(10, 50, 10))], range(0, 50, 10)),
        ([f"run{9 - at}_{angle}°" for at, angle in enumerate(ANGLES)], ANGLES),
    ],
)
def test_the_angle_is_the_number_in_which_the_names_differ(names, angles):
    table = read_measurement(folder(names)).table
    assert (table["angle_deg"].tolist(), table["level_db"].round().tolist()) == (list(angles), [-1, -2, -3, -4, -5])


def test_names_give_planes_and_other_files_are_named():
    names = [f"{plane}_{angle}" for plane in "EH" for angle in ANGLES]
    saved("# MHz S RI R 50\n500 0.1 0\n", "turn/match.s1p")
    (pattern, match), _ = measurements_at(folder([*names, "thru"]), Hints(kind="pattern"))
    assert (pattern.table["plane"].tolist(), match.path.name) == (["e"] * 5 + ["h"] * 5, "match.s1p")
    assert "thru.s2p" in pattern.notes[-1]


def test_a_count_of_files_is_not_taken_for_degrees():
    path = folder(f"AutoSave{count}" for count in range(8, 13))
    assert [file.kind for file in measurements_at(path, Hints())[0]] == ["reflection"] * 5
    with pytest.raises(InputError, match="--angles"):
        read_measurement(path, kind="pattern")
    table = read_measurement(path, angles_deg="0:180").table
    assert (table["angle_deg"].tolist(), round(table["level_db"].iloc[-1])) == ([0, 45, 90, 135, 180], -5)


@pytest.mark.parametrize("limit", ["MAX_FILES", "MAX_ROWS"])
def test_a_turn_has_limits(monkeypatch, limit):
    monkeypatch.setattr(turn, limit, 4)
    with pytest.raises(InputError, match="limit"):
        read_measurement(folder(map(str, ANGLES)))
