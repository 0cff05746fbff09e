import pytest

from lpdalab.verdicts.rules import defects, guard_band, unless, worst


@pytest.mark.parametrize(
    ("error", "verdict"), [(1.49, "pass"), (1.51, "inconclusive"), (2.99, "inconclusive"), (3.01, "fail")]
)
def test_the_guard_band_is_half_the_doubt_inside_the_limit_and_all_of_it_outside(error, verdict):
    assert guard_band(error, 1, 2) == guard_band(-error, 1, 2) == verdict


def test_one_failure_fails_the_whole_and_nothing_judged_is_no_pass():
    cases = (["pass", "inconclusive", "fail"], ["pass", "inconclusive"], ["pass"], [])
    assert list(map(worst, cases)) == ["fail", "inconclusive", "pass", "inconclusive"]


@pytest.mark.parametrize(
    ("cause", "verdict"), [("broken_element", "inconclusive"), ("uncrossed_feed", "inconclusive"), ("drift", "pass")]
)
def test_a_defect_takes_a_pass_away_and_leaves_a_failure(cause, verdict):
    assert (unless("pass", defects([cause])), unless("fail", defects([cause]))) == (verdict, "fail")
