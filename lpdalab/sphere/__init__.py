"""The 3-D pattern, taken with a roll axis in both polarizations."""
