"""Realized gain and antenna factor, from transmissions between pairs of antennas."""
