from dataclasses import replace

from lpdalab import open_session
from lpdalab.session.outcome import conclude
from tests.support.runs import record
from tests.support.sessions import QUICK


def test_only_a_finished_and_undamaged_session_passes():
    whole = open_session(record(**QUICK))
    unfinished = replace(whole, manifest=whole.manifest.model_copy(update={"status": "interrupted"}))
    verdicts = [conclude(one, None).verdict for one in (whole, unfinished, replace(whole, damage=["a line"]))]
    assert verdicts == ["pass", "inconclusive", "inconclusive"]
