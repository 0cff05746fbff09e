"""What a match report says of the cable that the readings show, and of a log-periodic ripple."""

import math
from collections.abc import Iterator
from typing import Any

from lpdalab.match.comparison import MatchComparison
from lpdalab.match.plots import ripple_plot
from lpdalab.match.tolerances import MatchTolerances
from lpdalab.report.result import Section


def line_summary(found: MatchComparison) -> dict[str, Any]:
    line, ripple, wave = found.line, found.ripple, found.log_wave
    return {
        "line": line
        and {
            "found_by": line.found_by,
            "length_m": round(line.metres(line.delay_s), 2),
            "length_interval_m": line.lengths_m,
            "undeclared_m": round(line.metres(line.undeclared_s), 2),
            "velocity_factor": line.velocity_factor,
            "delay_s": float(f"{line.delay_s:.4g}"),
            "ripple_period_hz": ripple and float(f"{1 / ripple.wave.rate:.4g}"),
            "ripple_gamma": ripple and round(ripple.wave.amplitude, 4),
        },
        "log_periodic": wave
        and {"tau": round(math.exp(-2 / wave.rate), 3), "tau_per_period": round(math.exp(-1 / wave.rate), 3)},
    }


def line_remarks(found: MatchComparison, limits: MatchTolerances) -> Iterator[str]:
    if wave := found.log_wave:
        yield (
            f"The ripple is periodic in log frequency, and no cable explains it. With a period of ½ ln(1/τ) it gives "
            f"τ = {math.exp(-2 / wave.rate):.3f}; a dipole array repeats once in ln(1/τ), which gives "
            f"τ = {math.exp(-1 / wave.rate):.3f}."
        )
    if not (line := found.line):
        return
    sign = "The phase" if line.found_by == "phase" else f"A ripple of {0.5e-6 / line.delay_s:.3g} MHz"
    shows = f"{sign} shows {line.metres(line.delay_s):.1f} m of cable at a velocity factor of {line.velocity_factor:g}"
    shows += " ({:.1f} to {:.1f} m, as makers differ)".format(*line.lengths_m)
    extra_m = line.metres(line.undeclared_s)
    if not extra_m:
        yield f"{shows}, as is declared."
    elif extra_m < 0:
        yield f"{shows}, which is {-extra_m:.1f} m less than is declared. The SWR at the antenna may be overstated."
    elif limits.cable_type and limits.cable_length_m is None:
        yield f"{shows}. The SWR at the antenna allows for {found.feed.parts[-1].describe()}."
    elif found.antenna_known:
        yield f"{shows}; {extra_m:.1f} m is not declared, but loses too little to matter."
    else:
        yield (
            f"{shows}; {extra_m:.1f} m is not declared. "
            "To see the antenna's own SWR behind its loss, add the cable's type, such as --cable RG-58."
        )
    if line.found_by == "ripple" and found.ripple and found.ripple.alias_s and extra_m:
        yield (
            f"At this step a cable of {line.metres(found.ripple.alias_s / 2):.0f} m or more could give the same "
            "ripple. If it may be that long, use a finer step."
        )


def line_section(found: MatchComparison) -> list[Section]:
    if found.log_wave:
        text = (
            "A ripple that is even in log frequency fits clearly better than any that is even in frequency, as a "
            "cable's is. log f₂ − log f₁ = ½ log(1/τ) is equation 4.3 of E. F. Sovrani (UDESC, 2016)."
        )
        return [Section("Ripple", [ripple_plot(found, found.log_wave), text])]
    if not found.ripple:
        return []
    wave = found.ripple.wave
    text = (
        f"|Γ| ripples by ±{wave.amplitude:.3f} every {1e-6 / wave.rate:.3g} MHz, which is "
        f"{100 * wave.explained:.0f} % of its variance about a smooth curve. Two reflections that are "
        f"{1e9 * wave.rate:.3g} ns apart do that: the antenna's, and a stray one at the instrument's end of the cable. "
        "Since a cable explains it, no τ is estimated from it."
    )
    if found.ripple_removed and found.antenna_known:
        text += " The figures at the antenna have the ripple taken out, and their bounds hold what the fit leaves."
    return [Section("Ripple", [ripple_plot(found, wave), text])]
