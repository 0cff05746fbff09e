import io
from pathlib import Path

import numpy as np
import pytest

import lpdalab
from lpdalab.checking.check import check
from lpdalab.errors import InputError
from lpdalab.formats.antennas.files import save_antenna
from lpdalab.formats.touchstone import touchstone_text
from tests.support.files import lines, saved
from tests.support.public_yagis import yagi3, yagi6
from tests.support.runs import record

YAGI = "yagi-500"
ANGLES = np.arange(0, 360, 10)


def cut(plane, freq_hz=500e6, turned_deg=0, seed=0):
    """The model's own cut with a little noise, as a table without a header."""
    (solution,) = lpdalab.solve(lpdalab.load_antenna(YAGI), [freq_hz])
    turn = np.radians(ANGLES - turned_deg)
    across = [np.sin(turn), 0 * turn] if plane == "e" else [0 * turn, np.sin(turn)]
    gain_dbi = solution.gain_dbi(np.column_stack([np.cos(turn), *across]))
    return lines("{},{:.2f}", ANGLES, np.maximum(gain_dbi, -40) - 40 + np.random.default_rng(seed).normal(0, 0.1, 36))


def sweep(reference_ohm=50):
    freqs_hz = np.linspace(480e6, 520e6, 9)
    z = np.array([one.impedance_ohm for one in lpdalab.solve(lpdalab.load_antenna(YAGI), freqs_hz)])
    return touchstone_text(freqs_hz, (z - reference_ohm) / (z + reference_ohm), reference_ohm)


def judged(summary):
    return [(one["freq_hz"] / 1e6, one["plane"]) for one in summary["cuts"]]


def test_a_clean_cut_passes_without_a_cause_and_nothing_is_written(cli):
    done = cli("check", saved(cut("h")), "--antenna", YAGI, "--freq", 500, "--plane", "H", "--json")
    assert (done.status, done.json["verdict"], done.json["causes"], done.json["simulated"]) == (0, "pass", [], False)
    assert [path.name for path in Path().iterdir()] == ["table.csv"]


def test_a_turned_cut_fails_by_its_pointing_unless_the_tolerance_allows_it(cli):
    arguments = ("check", saved(cut("e", turned_deg=12)), "--antenna", YAGI, "--freq", 500, "--json")
    done = cli(*arguments)
    assert (done.status, done.json["causes"][0]["id"]) == (1, "pointing_offset")
    assert abs(done.json["causes"][0]["estimate"]) == pytest.approx(12, abs=1)
    assert any("assumed to be e" in remark for remark in done.json["remarks"])
    assert cli(*arguments, "--tolerance-db", 20).status == 0


def test_a_guess_of_the_plane_never_fails_an_antenna():
    path = saved(cut("h"), "yagi_500MHz.csv")
    assert "Give --plane" in (unsaid := check(path, antenna=YAGI)).result.headline
    assert (unsaid.verdict, check(path, antenna=YAGI, plane="e").verdict) == ("inconclusive", "fail")


def test_a_folder_s_names_label_its_cuts_and_flags_choose_among_them():
    for freq, plane in ((490, "e"), (500, "e"), (500, "h")):
        saved(cut(plane, freq * 1e6), f"lab/yagi_{freq}MHz_{plane.upper()}.csv")
    saved("Measured on the roof.\n", "lab/notes.txt")
    whole = check("lab", antenna=YAGI).summary
    assert (whole["verdict"], judged(whole)) == ("pass", [(490, "e"), (500, "e"), (500, "h")])
    assert any("notes.txt" in remark for remark in whole["remarks"])
    assert judged(check("lab", antenna=YAGI, freqs_hz="500", plane="e").summary) == [(500, "e")]


def test_a_folder_s_sweeps_are_repeats_and_its_match_is_judged_too():
    for seed in (1, 2):
        saved(cut("e", seed=seed), f"lab/sweep{seed}.csv")
    saved("! Simulated data\n" + sweep(), "lab/match.s1p")
    outcome = check("lab", antenna=YAGI, freqs_hz=[500e6], out="report")
    assert (outcome.verdict, outcome.summary["simulated"]) == ("pass", True)
    assert set(outcome.points["repeat"].dropna()) == {1, 2}
    assert outcome.points["gamma"].count() == 9
    assert all(word in Path("report/report.html").read_text() for word in ("sweep2.csv", "match.s1p", "Simulated"))


def test_a_match_is_the_same_to_any_reference_and_fails_for_another_antenna():
    to_50, to_75 = (check(saved(sweep(ohm), f"{ohm}.s1p"), antenna=YAGI) for ohm in (50, 75))
    assert (to_50.verdict, to_75.verdict) == ("pass", "pass")
    assert to_75.points["gamma"].to_numpy() == pytest.approx(to_50.points["gamma"])
    assert check("50.s1p", antenna=yagi6()).verdict == "fail"


def test_a_session_is_left_as_it_was_whatever_it_is_checked_against(cli):
    lpdalab.run("pattern", antenna=YAGI, freqs_hz=[490e6, 500e6], planes="e", step_deg=15, out="run")
    before = {path: path.read_bytes() for path in Path("run").rglob("*") if path.is_file()}
    own = cli("check", "run", "--freq", 500, "--json").json
    assert (own["verdict"], own["simulated"], judged(own)) == ("pass", True, [(500, "e")])
    assert cli("check", "run", "--antenna", "dipole").status == 1
    assert cli("check", "run", "--tolerance-db", 0.001).status != 0
    assert "never overwritten" in cli("check", "run", "--out", "run").err
    assert "does not apply" in cli("check", "run", "--unit", "dBm").err
    assert {path: path.read_bytes() for path in Path("run").rglob("*") if path.is_file()} == before

    Path("points.csv").write_bytes(before[Path("run/points.csv")])
    alone = check("points.csv", antenna=YAGI, bench="sim", freqs_hz=[500e6]).summary
    assert alone["simulated"]
    assert alone["cuts"][0]["rms_error_db"] == pytest.approx(own["cuts"][0]["rms_error_db"])


def test_a_meter_s_session_and_its_points_alone_are_judged_alike():
    outcome = lpdalab.run("swr", freqs_hz="420:470:10", out="run")
    Path("points.csv").write_bytes(Path("run/points.csv").read_bytes())
    alone = check("points.csv", antenna="lpda-300-1000", bench="sim")
    assert (check("run").verdict, alone.verdict, alone.summary["simulated"]) == (outcome.verdict, outcome.verdict, True)
    with pytest.raises(InputError, match="--plane does not apply"):
        check("run", plane="e")


@pytest.mark.parametrize(
    ("text", "settings", "said"),
    [
        ("0,-1\n90,-9\n180,-5\n", {}, "--freq"),
        ("Angle,300 MHz\n0,-1\n90,-9\n180,-5\n", {"freqs_hz": "500"}, "Choose from: 300 MHz"),
        ("Angle,Co,Cross\n0,-1,-30\n90,-9,-31\n180,-5,-35\n", {"freqs_hz": "500"}, '--select "Co"'),
        ("MHz,AF\n300,13\n400,15\n", {}, "holds a correction table"),
        ("# MHz S RI R 50\n500 0 0 0.5 0 0 0 0 0\n", {}, "no reflection"),
        ("MHz,SWR\n144,1.5\n146,1.2\n", {"freqs_hz": "500"}, "144 MHz to 146 MHz"),
    ],
)
def test_what_cannot_be_judged_is_refused_with_the_cure(text, settings, said):
    with pytest.raises(InputError, match=said):
        check(saved(text), antenna=YAGI, out="report", **settings)
    assert not Path("report").exists()


def test_the_public_three_element_yagi_has_its_published_front_to_back(cli, samples):
    save_antenna(yagi3(), "yagi3.nec")
    done = cli("check", samples / "patterns/yagi3_145MHz_measured.csv", "--antenna", "yagi3.nec", "--json")
    (found,) = done.json["cuts"]
    assert found["measured"]["front_to_back_db"] == pytest.approx(9.4, abs=0.2)
    assert found["model"]["front_to_back_db"] == pytest.approx(9.9, abs=0.4)
    assert done.json["verdict"] != "pass"


def test_the_five_public_sweeps_are_unusable_and_the_antenna_is_not_blamed(cli, samples):
    save_antenna(yagi6(), "yagi6.toml")
    done = cli("check", samples / "patterns/yagi6_434MHz_five_sweeps.csv", "--antenna", "yagi6.toml", "--json")
    assert (done.status, done.json["verdict"], done.json["causes"]) == (4, "inconclusive", [])
    assert "unusable" in done.json["headline"]


TWO = "Frequency (MHz),SWR dipole,SWR yagi\n480,1.5,3.0\n490,1.4,2.5\n500,1.45,2.0\n510,1.6,2.6\n520,1.9,3.3\n"


@pytest.mark.parametrize("command", [("check",), ("swr", "--readings"), ("reflection", "--readings")])
def test_two_antennas_in_a_file_are_never_pooled_but_numbered_columns_are(cli, command):
    refused = cli(*command, saved(TWO), "--antenna", "dipole")
    assert (refused.status, "SWR dipole, SWR yagi" in refused.err) == (2, True)
    one = cli(*command, "table.csv", "--antenna", "dipole", "--select", "swr dipole", "--json").json
    assert (one["verdict"], len(one["points"])) == ("pass", 5)
    repeats = saved(TWO.replace("dipole", "1").replace("yagi", "2"))
    assert len(cli(*command, repeats, "--antenna", "dipole", "--json").json["points"]) == 10


def test_calibration_standards_apart_from_their_session_are_not_judged_as_the_antenna(cli):
    folder = record("swr", "sim-nanovna", freqs_hz="400:800:100")
    Path("points.csv").write_bytes((folder / "points.csv").read_bytes())
    for command in (("check", "points.csv", "--antenna", "dipole"), ("swr", "--readings", "points.csv")):
        done = cli(*command)
        assert (done.status, "session's folder" in done.err) == (2, True)
    assert check(folder, freqs_hz="500").verdict == "pass"


def test_an_undone_reading_stays_undone_however_the_points_are_chosen(cli, monkeypatch):
    monkeypatch.setattr("sys.stdin", io.StringIO("4.0\n4.2\nu\n3.9\n4.1\n"))
    folder = record("swr", "mfj269c", freqs_hz="420,430,440")
    Path("points.csv").write_bytes((folder / "points.csv").read_bytes())

    def read(path, **settings):
        points = check(path, antenna="lpda-300-1000", **settings).summary["points"]
        return {point["freq_hz"] / 1e6: point["swr"] for point in points}, len(points)

    assert read("points.csv") == read(folder) == ({420: 4.0, 430: 3.9, 440: 4.1}, 3)
    assert read(folder, freqs_hz="420") == ({420: 4.0}, 1)
    assert read(folder, freqs_hz="420,440") == ({420: 4.0, 440: 4.1}, 2)


def test_a_solvers_file_is_never_blamed_on_a_cable():
    freqs_hz = np.linspace(440e6, 550e6, 23)
    z = lpdalab.sweep(lpdalab.load_antenna(YAGI), freqs_hz).impedance_ohm
    rows = lines("{:g},{:.3f}", freqs_hz / 1e6, 20 * np.log10(abs((z - 50) / (z + 50))) - 4)
    headings = {"meter": "Freq [MHz],S11 [dB]", "solver": '"Freq [MHz]","dB(S(1,1)) []"'}
    causes = [check(saved(f"{text}\n{rows}"), antenna=YAGI).summary["causes"] for text in headings.values()]
    assert [[one["id"] for one in own] for own in causes] == [["cable"], []]
