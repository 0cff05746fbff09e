"""A command's --help: examples first, then its flags in groups, the everyday ones first."""

from typing import Any

from typer.core import TyperCommand

EXAMPLES = {
    "pattern": [
        ("--freq 500 --antenna yagi-500", "Simulated, against a built-in model"),
        ("--bench my.toml --antenna none --freq 435", "Your antenna, with no model"),
        ("--bench sim-room-vna --freq 500 --positions 4", "Corrected for multipath"),
    ],
    "sphere": [
        ("--antenna yagi-500 --step 15", "Simulated"),
        ("--bench my.toml --freq 435 --dry-run", "How long it would take"),
    ],
    "reflection": [
        ("--freq 300:1000:50", "Simulated, with open, short and load"),
        ("--bench my.toml --calibration runs/reflection-0001", "With an earlier calibration"),
    ],
    "swr": [
        ("--bench mfj269c --antenna none --freq 430:440:2", "Type a meter's readings"),
        ("--bench my.toml --antenna none --target 145", "How much to trim"),
        ("--readings scan.s1p --antenna yagi.nec", "From a file"),
    ],
    "gain": [
        ("--method three --freq 300:1000:50", "Simulated, with three antennas"),
        ("--bench my.toml --positions 4", "In a room"),
    ],
    "emission": [
        ("--limit cispr32-b", "A simulated device"),
        ("--bench my.toml --antenna-factor runs/gain-0001", "With your own calibration"),
        ("--trace scan.csv --antenna-factor af.csv", "A saved trace"),
    ],
    "site": [("--bench sim-open-site", "A site that passes"), ("--bench my.toml --distance 3", "Your own")],
    "resume": [
        ("runs/pattern-0002", "After Ctrl-C or a power cut"),
        ("runs/pattern-0002 --bench my.toml", "When a port has another name"),
    ],
    "replay": [
        ("runs/pattern-0002", "Check the points against the traffic"),
        ("runs/pattern-0002 --out mended", "Rebuild damaged points"),
    ],
    "report": [("runs/pattern-0002", "Write it again"), ("runs/pattern-0002 --out copy --json", "Elsewhere")],
    "check": [
        ("sweep.csv --out report", "Figures and plots, with no model"),
        ("sweep.csv --antenna yagi.nec --freq 145", "Against a model"),
        ("today.s1p --against yesterday.s1p", "Against another measurement"),
    ],
    "inspect": [("sweep.csv", "What was read, and assumed"), ("levels.txt --angles 0:360", "Levels with no angles")],
    "model": [("lpda-300-1000 --out model", "With plots"), ("yagi.nec --freq 144:146:0.5", "Your own file")],
    "design": [
        ("--band 300:1000", "By Carrel's method"),
        ("--band 300:1000 --optimize --out mine.toml", "Searched for, with a cut list"),
    ],
    "convert": [("yagi.maa yagi.nec", "An antenna"), ("sweep.xlsx sweep.s1p", "A measurement")],
    "init": [("my.toml", "The thesis's four instruments"), ("my.toml --template nanovna", "A NanoVNA alone")],
    "doctor": [
        ("--bench my.toml", "Reach each instrument, with RF off"),
        ("--bench my.toml --exercise", "Try every command, and keep a transcript"),
    ],
    "simulate": [
        ("--speed 10", "Ten times as fast as life"),
        ("--bench sim-nanovna --out nano.toml", "Other instruments"),
    ],
}
_EVERYDAY = (
    *("bench", "antenna", "against", "template", "freq", "band", "gain", "optimize", "plane", "step", "positions"),
    *("timed", "method", "reference", "limit", "distance", "antenna-factor", "site", "trace", "readings", "target"),
    *("exercise", "out", "dry-run", "live", "json"),
)
_GROUPS = {
    "Judging": ("tolerance", "margin", "dynamic-range", "swr-limit", "directivity"),
    "Reading files": ("--kind", "--unit", "--freq-unit", "--angles", "--columns", "--select", "--decimal"),
}
_FEW = 8


class HelpfulCommand(TyperCommand):
    def format_help(self, ctx: Any, formatter: Any) -> None:
        if examples := EXAMPLES.get(self.name or ""):
            with formatter.section("Examples"):
                lines = [(f"lpdalab {self.name} {words}", why) for words, why in examples]
                width = max(len(command) for command, _ in lines)
                formatter.write("".join(f"  {command:<{width}}  # {why}\n" for command, why in lines))
            formatter.write_paragraph()
        self.format_usage(ctx, formatter)
        self.format_help_text(ctx, formatter)
        groups: dict[str, list[tuple[str, str]]] = {"Everyday": [], "More settings": []} | {
            title: [] for title in _GROUPS
        }
        records = [(one.opts[0], record) for one in self.get_params(ctx) if (record := one.get_help_record(ctx))]
        for flag, record in sorted(records, key=lambda pair: _rank(pair[0])):
            special = (title for title, words in _GROUPS.items() if any(word in flag for word in words))
            is_everyday = _rank(flag) < len(_EVERYDAY) or len(records) <= _FEW
            groups["Everyday" if is_everyday else next(special, "More settings")].append(record)
        for title, own in groups.items():
            if own:
                with formatter.section(title):
                    formatter.write_dl(own)


def _rank(flag: str) -> int:
    """Arguments come first, and flags that are not everyday ones keep their order."""
    name = flag.lstrip("-")
    return -1 if name == flag else _EVERYDAY.index(name) if name in _EVERYDAY else len(_EVERYDAY)
