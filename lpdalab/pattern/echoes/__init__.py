"""What a room may have done to a cut that was read in one turn."""
