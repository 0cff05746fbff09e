import pytest

from lpdalab import load_antenna, solve
from lpdalab.antenna.geometry import Antenna
from lpdalab.formats.antennas.nec.reader import read_nec
from lpdalab.formats.antennas.nec.writer import nec_text
from tests.support.decks import export_errors, impedance_ohm
from tests.support.nec2c import gains_dbi, mismatch, needs_nec2c, run_nec2c


def wire(start, end, **more):
    return {"start_m": start, "end_m": end, "radius_m": 0.0005, **more}


def dipole(x=0, z=0, **more):
    return wire((x, -0.24, z), (x, 0.24, z), **more)


def antenna(**fields):
    return Antenna.model_validate({"wires": [dipole()], "sources": [{"wire": 1}], "freqs_hz": [300e6]} | fields)


def load(**parts):
    return antenna(loads=[{"wire": 1, **parts}])


PAIR = [dipole(), dipole(0.2)]
LINE = {"start": {"wire": 1}, "end": {"wire": 2}, "impedance_ohm": 200}
WHIP = {"wires": [wire((0, 0, 0), (0, 0, 0.24))], "sources": [{"wire": 1, "at": 0}]}
CASES = {
    "off-centre feed": antenna(sources=[{"wire": 1, "at": 0.3137}]),
    "feed at a joint": antenna(wires=[wire((0, 0, 0), (0, y, -0.1)) for y in (0.22, -0.22)], sources=WHIP["sources"]),
    "T joint": antenna(wires=[dipole(), wire((0, 0.1, 0), (0.07, 0.1, 0))]),
    "crossing without a joint": antenna(wires=[dipole(), wire((-0.1, 0.12, 0.01), (0.1, 0.12, 0.01))]),
    "coil with Q": load(at=0.3, inductance_h=3e-8, q=5),
    "series parts": load(resistance_ohm=20, reactance_ohm=-30, inductance_h=5e-8, capacitance_f=1e-11),
    "parallel parts": load(kind="parallel", resistance_ohm=200, inductance_h=3e-8),
    "trap": load(kind="trap", inductance_h=2e-8, capacitance_f=5e-12, q=10),
    "rational": load(kind="rational", numerator=[30, 2e-8], denominator=[1]),
    "load across": load(across=True, capacitance_f=5e-12),
    "iron": antenna(wires=[dipole(conductivity_s_per_m=1e6, permeability=150)]),
    "insulation": antenna(wires=[dipole(insulation={"radius_m": 0.001, "permittivity": 3}, conductivity_s_per_m=1e5)]),
    "per metre": antenna(wires=[dipole(per_metre=[{"resistance_ohm": 50, "capacitance_f": 3e-12}])]),
    "slow crossed line": antenna(wires=PAIR, lines=[LINE | {"crossed": True, "velocity_factor": 0.66}]),
    "open stub": antenna(stubs=[{"wire": 1, "impedance_ohm": 75, "length_m": 0.1, "end": "open"}]),
    "feed line": antenna(sources=[{"terminal": "in"}], lines=[LINE | {"end": {"terminal": "in"}, "length_m": 0.2}]),
    "network": antenna(wires=PAIR, networks=[{"start": {"wire": 1}, "end": {"wire": 2}, "y12_s": (0, 0.01)}]),
    "phased": antenna(wires=PAIR, sources=[{"wire": 1}, {"wire": 2, "volts": 0.5, "phase_deg": -90}]),
    "lossy ground": antenna(wires=[dipole(z=0.6)], ground={"kind": "lossy", "permittivity": 5}),
    "MININEC ground": antenna(wires=[dipole(z=0.3)], ground={"kind": "mininec", "permittivity": 5}),
    "Sommerfeld ground": antenna(wires=[dipole(z=0.04)], ground={"kind": "sommerfeld", "permittivity": 5}),
    "whip on lossy ground": antenna(**WHIP, ground={"kind": "lossy"}),
    **{
        f"{name} {mhz}": load_antenna(name).model_copy(update={"freqs_hz": (mhz * 1e6,)})
        for name, mhz in (("dipole", 500), ("yagi-500", 500), ("lpda-300-1000", 400), ("lpda-300-1000", 900))
    },
}


@needs_nec2c
@pytest.mark.parametrize("case", CASES)
def test_an_exported_deck_runs_in_nec2c_and_agrees(case):
    apart, gain_db = export_errors(CASES[case], nec_text(CASES[case])[0])
    assert apart <= 0.03
    assert abs(gain_db) <= 0.2


@pytest.mark.parametrize("case", CASES)
def test_an_exported_deck_reads_back_as_the_same_physics(case):
    back = read_nec(nec_text(CASES[case])[0], "back")
    assert mismatch(impedance_ohm(back), impedance_ohm(CASES[case])) < 0.01


@needs_nec2c
def test_current_sources_keep_their_pattern_in_nec2c_and_read_back():
    array = antenna(wires=PAIR, sources=[{"wire": 1, "amps": 1}, {"wire": 2, "amps": 0.8, "phase_deg": -100}])
    text, notes = nec_text(array)
    theirs = gains_dbi(run_nec2c(text.replace("RP 0 37 72 1000 0 0 5 5", "RP 0 1 2 1000 90 0 0 180")))[0]
    assert solve(array, [300e6])[0].gain_dbi([[1, 0, 0], [-1, 0, 0]]) == pytest.approx(theirs, abs=0.2)
    assert "no current source" in notes[0]
    back = read_nec(text, "back").sources
    assert [(source.amps, source.phase_deg) for source in back] == [(1, 0), pytest.approx((0.8, -100))]


@pytest.mark.parametrize(
    ("model", "note"),
    [
        (CASES["coil with Q"], "exact at 300 MHz only"),
        (CASES["trap"], "exact at 300 MHz only"),
        (CASES["whip on lossy ground"], "cannot join a wire to lossy ground"),
        (antenna(freqs_hz=[100e6, 200e6, 250e6]), "Only the first reads back"),
    ],
)
def test_what_a_deck_cannot_hold_is_said_and_travels_with_it(model, note):
    text, notes = nec_text(model)
    assert any(note in one for one in notes)
    assert set(notes) <= set(read_nec(text, "back").approximations)


@pytest.mark.parametrize(
    ("wires", "warning"),
    [
        ([dipole(), wire((0, 0.24, 0), (0, 0.3, 0), radius_m=0.0002)], "different radius"),
        ([dipole(), wire((0, 0.24, 0), (0.05, 0.15, 0))], "acute angle"),
        ([dipole(radius_m=0.012)], "0.012 wavelengths"),
    ],
)
def test_where_nec2_is_known_to_err_the_export_says_so(wires, warning):
    text, (note,) = nec_text(antenna(wires=wires))
    assert warning in note
    assert read_nec(text, "back").approximations == ()


def test_comments_carry_the_orientation_and_cannot_become_cards():
    model = antenna(notes="x\nEN\rGW 9 1 0 0 0 1 1 1 1 " + "é" * 300, boresight=(0, 0, -1), reference_ohm=75)
    text, _ = nec_text(model)
    back = read_nec(text, "back")
    assert (back.wires, back.boresight, back.reference_ohm) == (model.wires, (0, 0, -1), 75)
    assert max(len(line.encode()) for line in text.splitlines()) <= 80
