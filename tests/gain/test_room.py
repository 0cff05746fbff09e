import numpy as np

from lpdalab.gain.room import without_room

FREQS_HZ = np.arange(400e6, 801e6, 8e6)


def echoes_db(seed):
    """Four placings, each with three echoes that are 4 to 15 m late."""
    chance = np.random.default_rng(seed)
    turns = np.multiply.outer(chance.uniform(4, 15, 3), FREQS_HZ / 3e8) + chance.random((4, 3, 1))
    return 20 * np.log10(abs(1 + 0.12 * np.exp(2j * np.pi * turns).sum(axis=1)))


def test_echoes_are_reduced_and_the_interval_holds_what_is_left():
    found = np.array([without_room(FREQS_HZ, echoes_db(seed)) for seed in range(20)])
    assert found[:, 0].std() < 0.6 * np.std([echoes_db(seed).mean(axis=0) for seed in range(20)])
    assert np.mean(abs(found[:, 0]) < 2 * np.hypot(found[:, 1], found[:, 2])) > 0.9


def test_a_notch_of_the_antenna_itself_is_not_smoothed_away():
    notch_db = -6 * np.exp(-(((FREQS_HZ - 600e6) / 8e6) ** 2))
    assert without_room(FREQS_HZ, notch_db + echoes_db(0)).levels_db[25] < -5
