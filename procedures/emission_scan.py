"""Pre-compliance radiated emissions: noise floor, ambients, a pre-scan, then each peak maximised and measured again.

Run it as `python procedures/emission_scan.py` or `lpdalab emission`; add --help for the settings.
"""

from lpdalab.emission import by_hand, maximise
from lpdalab.emission.effort import most_prompts
from lpdalab.emission.judge import judge_emissions
from lpdalab.emission.live import emission_panels
from lpdalab.emission.plan import EmissionPlan
from lpdalab.emission.preflight import check_scan
from lpdalab.emission.receiver import COLUMNS, Receiver
from lpdalab.emission.report import emission_result
from lpdalab.emission.search import Search
from lpdalab.emission.settings import EmissionSettings
from lpdalab.session.procedure import Procedure, Run, Setup


def scan(run: Run, setup: Setup[EmissionSettings]) -> None:
    settings, plan = setup.settings, EmissionPlan(setup.bench, setup.model, setup.settings)
    if trace := settings.trace:  # the settings hold it whole; the point only says that it was taken in
        run.take(lambda bench, **key: {}, stage="saved", start_hz=trace.freqs_hz[0], stop_hz=trace.freqs_hz[-1])
        return
    receiver = Receiver(run, plan, most_prompts(plan, run.bench))
    search, turns = Search(receiver), maximise.prescan_turns(plan)
    for placing, _ in reversed(turns):
        search.scan_ambients(placing)
    for placing, angles_deg in turns:
        for angle_deg in receiver.route(angles_deg):
            search.prescan(placing._replace(target_deg=angle_deg))
        if plan.spares_prompts:
            maximise.read_widest(receiver, placing)
    if plan.spares_prompts:
        by_hand.follow_up(receiver, search, search.suspects)
        return
    search.centre_noise()
    suspects = maximise.strongest_first(plan, search.suspects)[: plan.most_suspects]
    maximise.turn(receiver, suspects)
    maximise.scan_heights(receiver, suspects)
    maximise.measure_again(receiver, search, suspects)
    maximise.check_overload(receiver)


PROCEDURE = Procedure(
    name="emission",
    summary="Scan a device's radiated emissions against a limit, or assess a saved trace.",
    settings=EmissionSettings,
    roles=lambda setup: () if setup.settings.trace else ("analyzer", "rotator"),
    columns=COLUMNS,
    measure=scan,
    analyse=lambda setup, points: emission_result(judge_emissions(setup, points)),
    preflight=check_scan,
    live=emission_panels,
    simulated=lambda setup: setup.settings.trace.simulated if setup.settings.trace else setup.bench.simulated,
    without_model=True,
    revision=2,
)

if __name__ == "__main__":
    from lpdalab.cli import main

    main(PROCEDURE)
