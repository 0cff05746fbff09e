"""The GSP-830's peak search. It has no reply, and whether the marker moves at once is unknown."""

from typing import Any

from lpdalab.bench import replies
from lpdalab.bench.driver import Driver

REPEATS = 3
"""How often a command is sent that nothing can confirm."""
_SEARCH, _NEXT_PEAK, _FREQUENCY = "MEAS:MARK:TOPEAK 1", "MEAS:MARK:TONPL 1", "MEAS:MARK:NORM:FREQ 1?"
_LONGEST_LAG_S = 2.0  # the one script known to use the search waits as long
_POLL_S = 0.1
_PROMPT_S = 0.25  # a slower reply may hide a lag
_LESSONS = 3


class Marker:
    def __init__(self, analyzer: Driver[Any], wait_s: float | None) -> None:
        """Without `wait_s`, it is learnt from the first searches that move the marker."""
        self._analyzer, self._is_declared = analyzer, wait_s is not None
        self._wait_s = wait_s or 0.0
        self._lessons = _LESSONS if self._is_declared else 0
        self._tries_next_peak = True

    def search(self, tone_hz: float | None) -> float:
        """Put the marker on the peak, and return its frequency.

        After a lost search the marker would read wherever it was left. So it is sent three times, unless the
        marker is seen to be where the tone is known to be.
        """
        link, sent = self._analyzer.link, 0
        if self._lessons < _LESSONS and self._frequency_hz() != tone_hz:
            for lag_s in self._lags_s():
                self._learn(lag_s)
            return self._frequency_hz()
        if tone_hz is not None and not self._wait_s:
            link.send(_SEARCH)
            sent = 1
            if link.query(_FREQUENCY, _marker_hz) == tone_hz:
                return tone_hz
        for _ in range(REPEATS - sent):
            link.send(_SEARCH)
        self._analyzer.clock.sleep(self._wait_s)
        return self._frequency_hz()

    def _frequency_hz(self) -> float:
        return replies.agreed(lambda: self._analyzer.link.query(_FREQUENCY, _marker_hz))

    def _lags_s(self) -> list[float]:
        """Search, and time the marker. One that is on the peak already shows nothing, so it is sent off and back."""
        lags_s = [self._lag_s(_SEARCH, REPEATS)]
        if lags_s == [None] and self._tries_next_peak:
            lags_s = [self._lag_s(*step) for step in 2 * [(_NEXT_PEAK, 1), (_SEARCH, REPEATS)]]
            self._tries_next_peak = False
        return [lag_s for lag_s in lags_s if lag_s is not None]

    def _lag_s(self, command: str, repeats: int) -> float | None:
        """How soon the marker had moved: 0 for at once, and None if that cannot be told."""
        link, clock, before_hz = self._analyzer.link, self._analyzer.clock, self._frequency_hz()
        for _ in range(repeats):
            link.send(command)
        start_s = clock.now()
        for poll in range(round(_LONGEST_LAG_S / _POLL_S) + 1):
            clock.sleep(_POLL_S * bool(poll))
            asked_s = clock.now()
            if link.query(_FREQUENCY, _marker_hz) != before_hz:
                is_prompt, lag_s = clock.now() - asked_s < _PROMPT_S, clock.now() - start_s
                if self._frequency_hz() != before_hz:
                    return None if not is_prompt else lag_s if poll else 0.0
        return None

    def _learn(self, lag_s: float) -> None:
        self._lessons += 1
        if lag_s and not self._wait_s:
            self._analyzer.context.warn(
                f"{self._analyzer.name}: its marker moves some time after a peak search, and is waited for. "
                "The run takes longer than stated; lpdalab doctor --exercise gives a search_wait_s."
            )
        self._wait_s = max(self._wait_s, min(1.5 * lag_s, _LONGEST_LAG_S + _POLL_S))

    def probe(self) -> str:
        self._analyzer.clock.sleep(_LONGEST_LAG_S)
        self._tries_next_peak = True
        lags_s = [lag_s for _ in range(_LESSONS) for lag_s in self._lags_s()]
        if not lags_s:
            return "no search moved it, so its lag is unknown. Try again with nothing on the input"
        if not (lag_s := max(lags_s)):
            return "it moves at once after a peak search"
        finding = f"the marker moves up to {lag_s:.2f} s after a peak search"
        cure = f"search_wait_s = {1.2 * lag_s + 0.05:.1f}"
        if self._is_declared and lag_s > self._wait_s + _POLL_S:
            raise self._analyzer.link.error(f"{finding}, so levels would be wrong. Set {cure}.")
        return f"{finding}; {cure} suits it"


def _marker_hz(reply: str) -> float:
    return replies.frequency_hz(reply, bare_unit=None)
