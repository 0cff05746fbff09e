"""Take each verdict rule out of a copy of the source in turn, and show that its own test then fails.

Run it as `python benchmarks/verdict_rules.py [WORD]`, which keeps the rules whose module or test has that word.
"""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
# By module: the rule's text, what takes it out, and words from the name of its test.
RULES = {
    "verdicts/rules": [
        ('if "fail" in verdicts', "if False", "one_failure_fails"),
        ("if verdicts and ", "if ", "nothing_judged"),
        (" + clear * doubt", "", "guard_band_is_half"),
        (" - doubt > limit", " > limit", "guard_band_is_half"),
        ("_DEFECTS.intersection(cause_ids)", "()", "defect_takes"),
    ],
    "pattern/checks": [
        ("if depth_db < LEAST_DEPTH_DB", "if False", "near_the_background"),
        ("if estimate.unusable", "if False", "contradict"),
        ("counted < _FEWEST_POINTS", "False", "too_few"),
        ("if level_db < -_DEAD_DB", "if False", "crosstalk"),
        ("rms_db, limits.tolerance_db", "0, limits.tolerance_db", "rms_error"),
        ("rms_db, limits.tolerance_db", "0, limits.tolerance_db", "check_of_its_own"),
        ("if lobes and", "if False and", "no_room_could_raise"),
        ("if is_other_beam and", "if False and", "round_pattern"),
        ("if measured.hpbw_deg and", "if False and", "beamwidth"),
        ("if measured.front_to_back_db is not None", "if False", "front_to_back"),
        ("if limits.level_tolerance_db", "if False", "the_level"),
        ("self.error, self.margin", "self.error, 0", "guard_band"),
        ("multipath=multipath", "multipath=0", "multipath_widens"),
        ("math.hypot(check.uncertainty, spread)", "check.uncertainty", "multipath_widens"),
        ("set(estimate.unresolved)", "set()", "not_resolved"),
        ("if missing and", "if False and", "lost_in_noise"),
    ],
    "pattern/judge": [("defects(self.diagnosis.ids)", "()", "defect")],
    "sphere/judge": [
        ("if rms_db is not None", "if False", "rms_error"),
        ("COVERAGE_FACTOR * terms", "0 * terms", "guard_band"),
        ("if found_dbi is not None", "if False", "the_directivity"),
        ("if np.isnan(power).any()", "if False", "missing"),
        ("> _MOST_NOISE_DB", "> 99", "noise"),
        ("defects(cuts.diagnosis.ids)", "()", "broken_element"),
    ],
    "match/judge": [
        ("if impossible.mean() > IMPOSSIBLE_SHARE", "if False", "more_power"),
        (" < REFLECTS_ALL", " < 9", "everything_reflected"),
        ("guard_band(rms_error + doubt", "guard_band(doubt", "rms_distance"),
        ("sustained.max() > 3 * tolerance", "False", "neighbours"),
        (", widest=_WIDEST_DOUBT", "", "too_wide"),
        ("limits.cable_type and not", "False and not", "length_is_not_shown"),
        ("[] if found.antenna_known else", "[] if True else", "undeclared_cable"),
        ('"inconclusive", "there is no model', '"pass", "there is no model', "cannot_be_solved"),
        (", *untimed)", ",)", "names_a_cable"),
        ("*defects(ids)", "*()", "names_a_defect"),
        ("if calibration and (problem", "if False and (problem", "degenerate"),
        ("    if not fault:\n", "    if True:\n", "coupler"),
    ],
    "gain/judge": [
        ('if row["problem"] or', "if False or", "trusted"),
        ("- unmeasured_db <=", "<=", "not_measured"),
        ('row["gain_dbi"] - row["model_gain_dbi"]', "0", "guard_band"),
        ("clear=0", "clear=-1", "guard_band"),
        ("widest=limit_db", "widest=99", "uncertainty_over"),
    ],
    "site/judge": [
        ("CRITERION_DB, clear=1", "99, clear=1", "criterion"),
        ('row["missed_db"] / 2', "0", "coarse"),
        ("unfit or drift_db > MOST_DRIFT_DB", "False", "take_a_pass"),
    ],
    "emission/assessment": [
        ('verdict = "fail"', 'verdict = "pass"', "over_the_limit"),
        ('if source == "ambient"', "if False", "ambient_is_not"),
        ('if details.get("broadband")', "if False", "could_read_more"),
        ("is_loose and margin_db <", "False and margin_db <", "not_maximised"),
        ("margin_db >= unseen_db + budget.added_db", "margin_db >= unseen_db", "addition"),
    ],
    "emission/clocks": [('replace(emission, verdict="inconclusive", cure=AMBIENT_CURE)', "emission", "hidden")],
    "emission/scanned": [
        ("doubts=[_why_no_floor(plan, stages)]", "", "no_noise_floor"),
        ('found.doubts.append(Doubt("Overload has not', 'str(Doubt("Overload has not', "not_yet_checked"),
        ("fall_db < PAD_DB - ", "False and fall_db < PAD_DB - ", "overload_found"),
    ],
    "emission/saved": [
        ("ambient.rbw_hz not in found.rbws_hz", "False", "different_bandwidths"),
        ("elif low := reads_low(", "elif low := False and reads_low(", "bandwidth_that_reads_low"),
    ],
    "emission/judge": [
        ("if coverage.holes:", "if False:", "not_covered"),
        ("> _MOST_MASKED_SHARE", "> 9", "masked"),
        ("floor.margin_db < OVER_NOISE_DB", "False", "too_near"),
        ("if found.detector and", "if False and", "detector"),
        ("if found.overloaded else", "if False else", "turns_a_failure"),
    ],
    "checking/check": [('if other.verdict == "pass"', "if False", "guess_of_the_plane")],
    "session/outcome": [("unless(result.verdict, gaps)", "result.verdict", "undamaged")],
}


def fails_without(copy: Path, module: str, rule: str, without: str, words: str) -> bool:
    source, tests = copy / f"lpdalab/{module}.py", copy / "tests" / module.split("/")[0]
    own = next(path for name in ("judge", source.stem, tests.name) if (path := tests / f"test_{name}.py").exists())
    text = source.read_text(encoding="utf-8")
    if rule not in text:
        raise SystemExit(f"{module} no longer has {rule!r}. Bring this list up to date.")
    source.write_text(text.replace(rule, without, 1), encoding="utf-8")
    command = [sys.executable, "-m", "pytest", "-qx", "-p", "no:cacheprovider", str(own), "-k", words]
    status = subprocess.run(command, cwd=copy, capture_output=True, env=os.environ | {"PYTHONPATH": str(copy)})
    source.write_text(text, encoding="utf-8")
    return status.returncode == 1


def main(word: str = "") -> int:
    rules = [(module, *rule) for module, own in RULES.items() for rule in own if word in module + rule[2]]
    with tempfile.TemporaryDirectory() as folder:
        copy = shutil.copytree(ROOT, Path(folder, "source"), ignore=shutil.ignore_patterns(".*", "runs", "__pycache__"))
        missed = [rule for rule in rules if not fails_without(copy, *rule)]
    for module, rule, _, words in missed:
        print(f"NOT CAUGHT: {module}: {rule!r}, by {words}")
    print(f"{len(rules) - len(missed)} of {len(rules)} rules have a test that fails without them.")
    return bool(missed)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
