"""A quick draw from benchmarks/invariants.py, which has the long campaign."""

import pytest

from benchmarks.invariants import draw, is_broken, outcome_of


def known(reason):
    return pytest.mark.xfail(reason=reason, strict=True)


@pytest.mark.parametrize(
    ("procedure", "seed"),
    [
        *(("pattern", seed) for seed in range(1, 8)),
        ("sphere", 1000),  # a dipole in a metal room, which its principal cuts do not show
        *((name, 0) for name in ("gain", "site", "swr", "reflection", "emission")),
    ],
)
def test_what_is_fault_free_is_never_failed_or_blamed(procedure, seed):
    case = draw(procedure, seed, is_dead=False)
    assert not is_broken(case, *outcome_of(case))


@pytest.mark.parametrize(
    ("procedure", "seed"),
    [
        *(("pattern", seed) for seed in (1, 3)),
        *((name, 0) for name in ("sphere", "gain", "site", "reflection")),
        pytest.param("swr", 1, marks=known("readings over a meter's range still support a pass")),
        pytest.param("emission", 0, marks=known("a scan does not check that its antenna receives anything")),
    ],
)
def test_what_is_disconnected_never_passes(procedure, seed):
    case = draw(procedure, seed, is_dead=True)
    assert not is_broken(case, *outcome_of(case))
