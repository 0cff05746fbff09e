"""Normalized site attenuation: whether a place is fit for measuring emissions."""
