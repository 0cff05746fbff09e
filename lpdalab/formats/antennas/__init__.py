"""Antenna files: the package's own TOML, NEC-2 decks and MMANA's .maa."""
