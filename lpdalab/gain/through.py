"""How to join the two antenna cables without overdriving what follows."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from lpdalab.arrays import to_db
from lpdalab.bench.bench import Bench
from lpdalab.errors import InputError
from lpdalab.rf.chain import Chain
from lpdalab.rf.parts import SYSTEM_OHM, Attenuator
from lpdalab.session.procedure import Row

_BACK_OFF_DB = 15
_HIGHEST_ANALYZER_DBM = -10
_TOLERATED_DB = 10


class Through(NamedTuple):
    level_dbm: float
    pad_db: float

    def join(self, bench: Bench) -> Row:
        joint = f"a {self.pad_db:g} dB attenuator" if self.pad_db else "an adapter"
        text = f"Take both cables off the antennas, and join them with {joint}"
        if any(isinstance(part, Attenuator) for part in (*bench.config.chain.transmit, *bench.config.chain.receive)):
            text += ", leaving their own attenuators on them"
        bench.arrange(text, wiring="through", pad_db=self.pad_db)
        return {"generator_dbm": self.level_dbm, "pad_db": self.pad_db}


def plan_through(bench: Bench, freqs_hz: Sequence[float], level_dbm: float, pad_db: float | None) -> Through:
    """Lower the generator if it goes that low, and otherwise ask for an attenuator."""
    chain = bench.config.chain.model_copy(update={"feed": ()})
    highest_dbm = math.floor(min(_highest_dbm(chain, freq_hz) for freq_hz in freqs_hz))
    lowered_dbm = min(level_dbm, highest_dbm + math.floor(pad_db or 0))
    try:
        bench.generator.check(freqs_hz[0], lowered_dbm)
    except InputError:
        needed_db = 10 * math.ceil((level_dbm - highest_dbm) / 10)
        if pad_db is not None and level_dbm - pad_db > highest_dbm + _TOLERATED_DB:
            raise InputError(
                f"the through would overdrive the receiver, and the generator cannot go down to {lowered_dbm:g} dBm. "
                f"Use --pad {needed_db} or more."
            ) from None
        return Through(level_dbm, needed_db if pad_db is None else pad_db)
    return Through(lowered_dbm, pad_db or 0.0)


def _highest_dbm(chain: Chain, freq_hz: float) -> float:
    gain_db, limits_dbm = float(to_db(chain.transmit_gain(freq_hz, SYSTEM_OHM))), []
    for gain, amplifier in chain.receive_stages(freq_hz, SYSTEM_OHM):
        gain_db += float(to_db(gain))
        if amplifier:
            limits_dbm.append(amplifier.output_p1db_dbm - _BACK_OFF_DB - gain_db)
    return min([*limits_dbm, _HIGHEST_ANALYZER_DBM - gain_db + 1e-9])
