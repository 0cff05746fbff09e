import pytest

from lpdalab import InputError, InstrumentError
from tests.support.contracts import Rig, sim
from tests.support.wire import scripted


def test_a_match_is_the_makers_sequence():
    points = "145.000000,75.00,0.00\r\n" * 3 + "\r\nOK"
    dialogue = [*[("VER", "AA-170 401")] * 2, *[(line, "OK") for line in ("OFF", "ON", "SW0", "FQ145000000")]]
    dialogue += [("FRX2", points), ("OFF", "OK")]
    pairs = [(f"{command}\r".encode(), f"{reply}\r\n".encode()) for command, reply in dialogue]
    meter, script = scripted("swr_meter", {"driver": "rigexpert", "address": "COM6"}, pairs)
    meter.connect()
    assert meter.match(145e6).swr == pytest.approx(1.5)
    meter.make_safe()
    assert not script.pairs
    with pytest.raises(InputError, match="170 MHz"):
        meter.check(435e6)


def test_nan_is_an_error_and_not_a_reading():
    rig = Rig({"swr_meter": sim("rigexpert")})
    meter = rig.connect().swr_meter
    meter.match(435e6)
    rig.laboratory.simulators["swr_meter"].is_on = False
    with pytest.raises(InstrumentError, match="could not evaluate"):
        meter.match(435e6)


def test_a_zero_reaches_170_mhz_whether_or_not_it_knows_on_and_off():
    for knows_on in (True, False):
        rig = Rig({"swr_meter": sim("rigexpert")}, swr_meter={"name": "AA-30.ZERO", "knows_on": knows_on})
        assert rig.connect().swr_meter.match(145e6).freq_hz == 145e6
        assert rig.bench.make_safe() == {}


@pytest.mark.parametrize(("name", "band"), [("AA-30 ZERO", "0.06 MHz to 30 MHz"), ("AA-54", "0.1 MHz to 54 MHz")])
def test_each_model_has_the_makers_range(name, band):
    with pytest.raises(InputError, match=band):
        Rig({"swr_meter": sim("rigexpert")}, swr_meter={"name": name}).connect().swr_meter.check(145e6)


def test_the_samples_beside_a_nan_are_used_and_the_port_is_not_blamed():
    def match(nan_samples):
        return (
            Rig({"swr_meter": sim("rigexpert")}, swr_meter={"nan_samples": nan_samples})
            .connect()
            .swr_meter.match(435e6)
        )

    assert [match(count).gamma for count in (1, 2)] == pytest.approx([match(0).gamma] * 2, abs=0.003)
    with pytest.raises(InstrumentError, match="could not evaluate") as caught:
        match(3)
    assert "baud" not in str(caught.value)
