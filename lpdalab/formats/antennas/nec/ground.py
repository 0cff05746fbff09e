"""GN and GD cards as the nearest ground that the solver has."""

import math

from lpdalab.antenna.geometry import Ground
from lpdalab.formats.antennas.nec.cards import Card
from lpdalab.formats.antennas.nec.run import Run
from lpdalab.formats.antennas.nec.structure import Structure
from lpdalab.units import LIGHT_M_PER_S

_MININEC = "the ground is perfect for the currents and soil for the far field"


def read_ground(run: Run, structure: Structure, freq_hz: float, dialect: str) -> Ground | None:
    card, second = run.latest.get("GN"), run.latest.get("GD")
    if card is None and second and dialect == "NEC-5" and second.number(4):
        # So EZNEC writes MININEC's ground for NEC-5. The fields after the soil's are its permeability, and no cliff.
        return _soil(second, "mininec", freq_hz)
    if card is None or (kind := card.whole(0)) == -1:
        if card is None and second:
            run.notes.append(f"As in NEC-2, {second.origin} means nothing without a GN card, so this is free space.")
        elif card is None and structure.ground_flag:
            run.notes.append("The GE card announces a ground but no GN card describes one, so this is free space.")
        return None
    if kind not in (0, 1, 2, 3):
        raise card.error(f"ground of type {kind} is not supported. Use -1, 0, 1, 2 or 3.")
    if kind == 1 and second and second.number(4) and not any(second.numbers(6, 2)):
        return _soil(second, "mininec", freq_hz)
    screen = kind != 1 and card.optional(1) > 0
    if (second and second.number(4)) or (kind != 1 and not screen and card.optional(6) and dialect != "NEC-5"):
        run.notes.append(f"The second ground medium of {(second or card).origin} is left out: the ground is uniform.")
    if kind == 1:
        return Ground(kind="perfect")
    wave_m = LIGHT_M_PER_S / freq_hz
    if screen:
        touched = any(min(span.start[2], span.end[2]) < 1e-3 * wave_m for span in structure.spans)
        instead = _MININEC if touched else "it is left out"
        run.notes.append(f"The radial screen of {card.origin} is not modelled; {instead}.")
        return _soil(card, "mininec" if touched else "sommerfeld" if kind == 2 else "lossy", freq_hz)
    if kind == 3 and dialect == "NEC-2":
        return _soil(card, "mininec", freq_hz)
    # NEC-5 has no reflection coefficients.
    return _soil(card, "sommerfeld" if kind or dialect == "NEC-5" else "lossy", freq_hz)


def _soil(card: Card, kind: str, freq_hz: float) -> Ground:
    permittivity, conductivity = card.numbers(4, 2)
    if permittivity < 1:
        raise card.error("the soil's relative permittivity, the fifth field, should be 1 or more, such as 13.")
    if conductivity < 0:
        # A negative value is the permittivity's imaginary part.
        conductivity *= -2 * math.pi * freq_hz / (4e-7 * math.pi * LIGHT_M_PER_S**2)
    return Ground.model_validate({"kind": kind, "permittivity": permittivity, "conductivity_s_per_m": conductivity})
