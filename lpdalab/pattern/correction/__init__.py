"""Multipath correction: from the readings of a cut to an estimate of the antenna's pattern, with its uncertainty."""
