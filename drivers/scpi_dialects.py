"""How the SCPI analyzers differ. docs/instruments.md says which entries are confirmed."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Dialect:
    identity: str
    """A regular expression for the answer to *IDN?."""
    max_freq_hz: dict[str, float]
    """By the text that names the model in that answer."""
    sense: str
    """What goes before :FREQ and :SWE."""
    rbw: str
    reference: str
    attenuation: str
    detector: str
    peak_search: str
    ascii_format: str | None
    trace: str
    trace_points: int
    """After a preset."""
    trace_mode: str
    tracking_output: str
    tracking_level: str
    tracking_range_dbm: tuple[int, int]
    tracking_min_rbw_hz: float
    shortest_sweep_s: float
    noise_dbm_per_hz: float
    """Without attenuation or preamplifier, below 1.5 GHz."""
    tops_dbm: tuple[int, ...] = (-20, -10, 0, 10, 20)
    """The reference levels in use. The attenuation is 20 dB more, and 30 dB at most."""
    sweep_overhead_s: float = 0


RIGOL = Dialect(
    identity=r"Rigol[^,]*, ?DSA8",
    max_freq_hz={"DSA815": 1.5e9, "DSA832": 3.2e9, "DSA875": 7.5e9},
    sense=":SENS",
    rbw=":SENS:BAND:RES",
    reference=":DISP:WIN:TRAC:Y:SCAL:RLEV",
    attenuation=":SENS:POW:RF:ATT",
    detector=":SENS:DET:FUNC",
    peak_search=":CALC:MARK1:MAX:MAX",
    ascii_format=":FORM:TRAC:DATA ASC",
    trace=":TRAC:DATA? TRACE1",
    trace_points=601,
    trace_mode=":TRAC1:MODE",
    tracking_output=":OUTP:STAT",
    tracking_level=":SOUR:POW:LEV:IMM:AMPL",
    tracking_range_dbm=(-40, 0),
    tracking_min_rbw_hz=100,
    shortest_sweep_s=0.01,
    noise_dbm_per_hz=-135,
    sweep_overhead_s=0.25,
)

SIGLENT = Dialect(
    identity=r"Siglent[^,]*, ?SSA3",
    max_freq_hz={"SSA3015": 1.5e9, "SSA3021": 2.1e9, "SSA3032": 3.2e9, "SSA3050": 5e9, "SSA3075": 7.5e9},
    sense="",
    rbw=":BWID",
    reference=":DISP:WIND:TRAC:Y:RLEV",
    attenuation=":POW:ATT",
    detector=":DET:TRAC1",
    peak_search=":CALC:MARK1:MAX",
    ascii_format=":FORM ASC",
    trace=":TRAC:DATA? 1",
    trace_points=751,
    trace_mode=":TRAC1:MODE",
    tracking_output=":OUTP",
    tracking_level=":SOUR:POW",
    tracking_range_dbm=(-20, 0),
    tracking_min_rbw_hz=30e3,
    shortest_sweep_s=0.024,
    noise_dbm_per_hz=-147,
    tops_dbm=(-20, -10, 0, 10),  # +20 dBm needs 40 dB, and some models have only 31
)

GW_INSTEK = Dialect(
    identity=r"GW ?INSTEK, ?GSP-?93[03]0",
    max_freq_hz={"9300": 3e9, "9330": 3.25e9},
    sense="",
    rbw=":BAND",
    reference=":DISP:TRAC:Y:RLEV",
    attenuation=":INP:ATT",
    detector=":DET",
    peak_search=":CALC:MARK1:PEAK MAX",
    ascii_format=None,
    trace=":TRAC? TRAC1",
    trace_points=601,
    trace_mode=":DISP:TRAC1:MODE",
    tracking_output=":OUTP",
    tracking_level=":SOUR:POW",
    tracking_range_dbm=(-50, 0),
    tracking_min_rbw_hz=100,
    shortest_sweep_s=0.02,
    noise_dbm_per_hz=-132,
)
