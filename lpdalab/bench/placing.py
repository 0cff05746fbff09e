"""Having both antennas put in their places for a turn, in words that go with a tape measure."""

from lpdalab.bench.bench import Bench
from lpdalab.formats.pattern_columns import POSITION_COLUMNS
from lpdalab.rf.placings import Placing, Shift
from lpdalab.rf.site import Site


def placing_cells(number: int, placing: Placing) -> dict[str, float]:
    """A placing, counted from 1, as a point stores it and as a simulated operator is told it."""
    shifts_m = (round(float(shift_m), 4) for shift_m in (*placing.antenna_m, *placing.source_m))
    return dict(zip(POSITION_COLUMNS, (number, *shifts_m), strict=True))


def place(bench: Bench, number: int, placing: Placing) -> None:
    """Asks nothing if the antennas stand there already."""
    bench.arrange(placing_text(bench.config.site(), number, placing), **placing_cells(number, placing))


def placing_text(site: Site, number: int, placing: Placing) -> str:
    """Every distance is from a fixed mark, so that errors do not add up and a resumed run can start anywhere."""
    marks = (
        f"If you have not yet, mark the floor under the rotator's axis, and {site.distance_m:g} m from there under the "
        "middle of the source antenna. Lay a strip of tape through the rotator's mark, in line with the other."
        if number == 1
        else "Ahead and left are as you face the source's floor mark from the rotator's."
    )
    # The rotator's height is given only where a stored plan changes it.
    rotator = _whereabouts(placing.antenna_m, site.height_m if placing.antenna_m[2] else None)
    return (
        f"Position {number}. {marks}\n"
        f"  Rotator: {rotator}.\n"
        f"  Source:  {_whereabouts(placing.source_m, site.source_height_m or site.height_m)}.\n"
        "Do not aim them anew: keep the way that they face on their marks. Step back to your usual spot"
    )


def _whereabouts(shift_m: Shift, height_m: float | None) -> str:
    ahead_m, left_m, up_m = shift_m
    moves = [
        f"{abs(100 * metres):.0f} cm {words[metres < 0]}"
        for metres, words in ((ahead_m, ("ahead of", "behind")), (left_m, ("to the left of", "to the right of")))
        if round(100 * metres)
    ]
    height = "" if height_m is None else f", with the boom {100 * (height_m + up_m):.0f} cm above the floor"
    return f"{' and '.join(moves) or 'on'} its mark{height}"
