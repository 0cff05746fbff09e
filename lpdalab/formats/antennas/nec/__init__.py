"""NEC-2 card decks, with the extensions of 4nec2, xnec2c, EZNEC and cocoaNEC."""
