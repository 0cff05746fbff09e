import math
from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from lpdalab import InputError
from lpdalab.formats.antennas.nec.expressions import evaluate


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1+2*3-4/8", 6.5),
        ("-2^2", -4),
        ("2^-1", 0.5),
        ("-Len/2", -1.5),
        ("len*cos(60)+ATN(1)", 46.5),
        ("sqr(16)+int(2.6)+fix(2.6)+mod(7, 4)", 12),
        ("1.5D-3", 0.0015),
        ("5.e-3", 0.005),
        ("45.78 ft", 13.953744),
        ("36.6pF", 36.6e-12),
        ("2µH", 2e-6),
        ("1in/ft", 1 / 12),
        ("#12", 0.0010263),
        ("#0000/in", 0.23),
        ("AWG_14", 0.0008139),
        ("m*2", 14),
    ],
)
def test_expressions_have_the_values_that_4nec2_gives(text, value):
    assert evaluate(text, {"len": 3.0, "m": 7.0}) == pytest.approx(value, rel=1e-4)


@pytest.mark.parametrize(
    ("text", "problem"),
    [
        ("9^9^9^9", "no finite"),
        ("(-8)^0.5", "no finite"),
        ("1e999", "no finite"),
        ("1/0", "divides by zero"),
        ("(" * 5000 + "1" + ")" * 5000, "nested"),
        ("-" * 5000 + "1", "nested"),
        ("__import__('os')", "no function"),
        ("height", "not defined"),
        ("(1+2", "not closed"),
        ("1 2", "out of place"),
        ("max(1)", "takes 2"),
    ],
    ids=lambda value: value[:12],
)
def test_a_bad_expression_is_refused_with_its_reason(text, problem):
    with pytest.raises(InputError, match=problem):
        evaluate(text, {})


@given(st.lists(st.sampled_from([*"0123456789.+-*/^(),#e ", "sin(", "log(", "exp(", "ft", "x", "²", "٣"])).map("".join))
def test_any_text_gives_a_finite_number_or_an_input_error(text):
    with suppress(InputError):
        assert math.isfinite(evaluate(text, {"x": 1e300}))
