"""The columns of a pattern's points, as a session stores them and as `check` reads them from a table."""

SAME_FREQUENCY = 2e-3  # the fraction within which two frequencies name one cut, as 434 and 433.92 MHz do
SHIFT_COLUMNS = tuple(f"{end}_{axis}_m" for end in ("antenna", "source") for axis in "xyz")
POSITION_COLUMNS: dict[str, type] = {"placing": int, **dict.fromkeys(SHIFT_COLUMNS, float)}
"""The number of an antenna position, from 1, and how far both antennas stand from their declared places."""
POINT_COLUMNS: dict[str, type] = {
    "freq_hz": float,
    "plane": str,
    "angle_deg": float,
    "level_dbm": float,
    "target_deg": float,
    "repeat": int,
    "generator_dbm": float,
    "background_dbm": float,
    "phase_deg": float,
    **POSITION_COLUMNS,
    "entry": str,
    "angle_doubt_deg": float,  # the standard uncertainty of an angle that was interpolated in time
}
READING_COLUMNS = (*(name for name in POINT_COLUMNS if name not in ("level_dbm", "entry")), "time_s")
"""What the analysis takes from each point besides its level, whose column depends on its unit."""
