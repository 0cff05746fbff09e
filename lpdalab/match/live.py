"""The live view of either procedure: SWR at the instrument."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from lpdalab.match.comparison import declared_feed
from lpdalab.match.corrected import coupler_corrected, meter_corrected
from lpdalab.match.model import model_impedance_ohm
from lpdalab.match.settings import MatchSetup, ReflectionSettings, SwrSettings, feed_of, reflection_freqs_hz
from lpdalab.report.panel import Panel
from lpdalab.rf.feed import Feed, swr_of
from lpdalab.session.procedure import Setup

_TOP_LIVE_SWR = 20


def swr_panels(setup: Setup[SwrSettings], points: pd.DataFrame) -> list[Panel]:
    """Which frequencies are to come depends on the meter, so by default the model grows with the readings."""
    measured = meter_corrected(setup, points)[0]
    freqs_hz = setup.settings.freqs_hz or points["target_hz"].tolist()
    return [_panel(setup, measured, freqs_hz) if freqs_hz else Panel("At the instrument", (), (), y_label="SWR")]


def reflection_panels(setup: Setup[ReflectionSettings], points: pd.DataFrame) -> list[Panel]:
    measured = coupler_corrected(setup, points)[0] if (points["sweep"] == "antenna").any() else None
    return [_panel(setup, measured, reflection_freqs_hz(setup))]


def _panel(setup: MatchSetup, measured: pd.DataFrame | None, freqs_hz: Sequence[float]) -> Panel:
    model_hz = np.unique(freqs_hz)
    feed = Feed(declared_feed(feed_of(setup), setup.settings), model_hz)
    model = swr_of(feed.to_instrument(model_impedance_ohm(setup.antenna, model_hz)))
    if not setup.model:
        model_hz = model = model_hz[:0]
    x, gamma = ([], []) if measured is None else (measured["freq_hz"].tolist(), measured["gamma"].tolist())
    swr = np.minimum(swr_of(gamma), _TOP_LIVE_SWR)
    return Panel("At the instrument", x, swr, model_hz, np.minimum(model, _TOP_LIVE_SWR), y_label="SWR")
