"""All that a driver or a procedure in another package needs; docs/extending.md shows how.

These names are public. Simulators find theirs in `lpdalab.simulators.extend`.
"""

from lpdalab.bench.bench import Bench
from lpdalab.bench.driver import Driver, Options
from lpdalab.bench.preflight import Finding, Preflight
from lpdalab.bench.roles import Match, Peak
from lpdalab.bench.transport import Port
from lpdalab.bench.turntable import Turntable, TurntableOptions
from lpdalab.report.panel import Panel
from lpdalab.report.result import Plot, Result, Section, Table
from lpdalab.schema import Frequencies, Number, Schema
from lpdalab.session.procedure import Procedure, Row, Run, Setup

__all__ = [
    "Bench",
    "Driver",
    "Finding",
    "Frequencies",
    "Match",
    "Number",
    "Options",
    "Panel",
    "Peak",
    "Plot",
    "Port",
    "Preflight",
    "Procedure",
    "Result",
    "Row",
    "Run",
    "Schema",
    "Section",
    "Setup",
    "Table",
    "Turntable",
    "TurntableOptions",
]
