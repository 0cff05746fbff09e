import pytest

from lpdalab import InputError, load_antenna, solve
from lpdalab.formats.antennas.maa.reader import read_maa
from lpdalab.formats.antennas.maa.writer import maa_text
from tests.formats.antennas.nec.test_writer import CASES, LINE, PAIR, antenna, dipole, load
from tests.support.decks import impedance_ohm
from tests.support.nec2c import mismatch

EXACT = {
    **{name: CASES[name] for name in ("feed at a joint", "T joint", "trap", "rational", "parallel parts", "phased")},
    "series parts": load(resistance_ohm=20, inductance_h=5e-8, capacitance_f=1e-11),
    "coil and resistor": load(resistance_ohm=20, inductance_h=5e-8),
    "parallel RC": load(kind="parallel", resistance_ohm=200, capacitance_f=3e-12),
    "trap with a resistor": load(kind="trap", resistance_ohm=4, inductance_h=2e-8, capacitance_f=5e-12),
    "copper over ground": antenna(wires=[dipole(z=1, conductivity_s_per_m=1 / 1.8e-8)], ground={"kind": "mininec"}),
}


@pytest.mark.parametrize("case", EXACT)
def test_what_mmana_can_hold_reads_back_the_same_at_any_frequency(case):
    text, notes = maa_text(EXACT[case])
    old, new = (solve(one, [270e6])[0].impedance_ohm for one in (EXACT[case], read_maa(text, "back")))
    assert mismatch(new, old) < 0.002
    assert notes == []


@pytest.mark.parametrize("case", ["off-centre feed", "coil with Q"])
def test_a_gap_off_the_centre_stays_in_its_place(case):
    back = read_maa(maa_text(CASES[case])[0], "back")
    assert mismatch(impedance_ohm(back), impedance_ohm(CASES[case])) < 0.01


def test_current_sources_become_the_voltages_that_drive_them():
    array = antenna(wires=PAIR, sources=[{"wire": 1, "amps": 1}, {"wire": 2, "amps": 0.8, "phase_deg": -100}])
    text, notes = maa_text(array)
    assert mismatch(impedance_ohm(read_maa(text, "back")), impedance_ohm(array)) < 1e-6
    assert "300 MHz, and there only" in notes[0]


def test_an_lpdas_feeder_is_drawn_as_wires_and_the_difference_is_given():
    lpda = load_antenna("lpda-300-1000").model_copy(update={"freqs_hz": (400e6,)})
    text, (note,) = maa_text(lpda)
    old, new = (solve(one, [400e6])[0] for one in (lpda, read_maa(text, "back")))
    assert mismatch(new.impedance_ohm, old.impedance_ohm) < 0.05
    assert new.gain_dbi([1, 0, 0]) == pytest.approx(old.gain_dbi([1, 0, 0]), abs=0.3)
    assert f"{new.impedance_ohm.real:.1f}" in note


@pytest.mark.parametrize(
    ("case", "note"),
    [
        ("insulation", "no insulation"),
        ("iron", "nearest is iron"),
        ("lossy ground", "enter permittivity 5 and 5 mS/m"),
        ("series parts", "its impedance at 300 MHz"),
    ],
)
def test_what_is_lost_is_said(case, note):
    assert note in " ".join(maa_text(CASES[case])[1])


@pytest.mark.parametrize(
    "model",
    [
        *(CASES[name] for name in ("network", "feed line", "slow crossed line", "open stub", "load across")),
        antenna(wires=PAIR, lines=[LINE, LINE]),
    ],
)
def test_what_cannot_be_drawn_is_refused(model):
    with pytest.raises(InputError, match=r"cannot hold .* \.nec or \.toml"):
        maa_text(model)
