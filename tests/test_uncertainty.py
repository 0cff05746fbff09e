import pytest

from lpdalab.uncertainty import Budget, Term


def test_terms_are_divided_as_their_distributions_say_and_add_as_squares():
    budget = Budget((Term("a", 3**0.5, "rectangular"), Term("b", 4, "normal"))) + Budget.of(a=2)
    assert (budget.standard, budget.expanded) == pytest.approx((3, 6))
    assert (budget.part("a"), budget.part("c")) == pytest.approx((5**0.5, 0))
