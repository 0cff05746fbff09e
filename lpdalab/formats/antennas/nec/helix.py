"""The GH card, which NEC-2, xnec2c and NEC-4 each read in their own way.

NEC-2's fields are turn spacing, length, the radii in x and y at each end, and the wire's radius. NEC-4's are turns,
length, the radius at each end, the wire's radius at each end, and 0 or 1 for the kind of spiral (L. B. Cebik,
"GH and GM: The NEC-4 Versions").
"""

import numpy as np

from lpdalab.arrays import Floats
from lpdalab.formats.antennas.nec.cards import Card

_FEWEST_A_TURN = 2.5  # segments


def helix_points(card: Card, segments: int, dialect: str, notes: list[str]) -> tuple[Floats, float]:
    """The ends of its segments, and the wire's radius."""
    pitch, length, x1, y1, x2, y2 = card.numbers(2, 6)
    radius = card.number(8) if any(map(str.isdigit, "".join(card.fields[8:9]))) else card.optional(8)
    if _is_for_nec4(card, segments, radius, dialect, notes):
        if not pitch or length <= 0 or x1 <= 0 or y1 not in (0, x1) or x2 <= 0 or y2 not in (0, x2):
            raise card.error(
                "in NEC-4's form, only a rising helix of one radius and one wire is supported, and no spiral. "
                "Write it in NEC-2's: turn spacing, length, four helix radii and wire radius."
            )
        notes.append(
            f"The helix of {card.origin} is read in NEC-4's form: {abs(pitch):g} turns of wire of radius {x2:g}."
        )
        pitch, y1, x2, y2, radius = length / pitch, x1, x1, x1, x2
    elif not pitch or not length or card.optional(9):
        raise card.error("it should have turn spacing and length, neither 0, then four helix radii and a wire radius.")
    elif length < 0 and dialect == "xnec2c":
        notes.append(f"As in xnec2c, the left-handed helix of {card.origin} starts on +x; in NEC-2 it starts on +y.")
        pitch, length = -pitch, -length
    y1, y2 = (y1 or x1, y1 or x1) if x1 == x2 else (y1, y2 or x2)
    z = np.linspace(0, abs(length), segments + 1)
    x = np.linspace(x1, x2, segments + 1) * np.cos(2 * np.pi * z / pitch)
    y = np.linspace(y1, y2, segments + 1) * np.sin(2 * np.pi * z / pitch)
    # A negative length makes it left-handed, which NEC-2 does by exchanging x and y.
    return np.column_stack([x, y, z] if length > 0 else [y, x, z]), radius


def _is_for_nec4(card: Card, segments: int, last: float, dialect: str, notes: list[str]) -> bool:
    """A last field of 1 may be NEC-2's wire radius, in millimetres say. Then the reading that can be built wins."""
    first, length, *radii = card.numbers(2, 6)
    if last not in (0, 1) or dialect == "xnec2c":
        return False
    if last == 0 or dialect != "NEC-2":
        return True
    if not 0 < 2 * radii[2] < max(radii[:2]):
        return False
    if abs(first) <= 2 or radii[2] <= 1 or segments * abs(first) < _FEWEST_A_TURN * abs(length):
        return True
    notes.append(f"The helix of {card.origin} is read in NEC-2's form, as a cone. It would also make sense in NEC-4's.")
    return False
