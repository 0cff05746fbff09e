"""What is checked before a site check turns RF on."""

from collections.abc import Iterator

from lpdalab.bench.bench import Bench
from lpdalab.bench.link_budget import check_link
from lpdalab.bench.preflight import Finding, Preflight
from lpdalab.bench.times import ReadingTimes
from lpdalab.errors import InputError
from lpdalab.gain.readings import LEAST_SNR_DB
from lpdalab.gain.through import plan_through
from lpdalab.rf.correction import format_band
from lpdalab.rf.site import Material, RangeModel, Site
from lpdalab.session.procedure import Setup
from lpdalab.site.plan import Scan, SitePlan
from lpdalab.site.settings import SiteSettings
from lpdalab.site.theory import HIGHEST_M

_FLOOR_DB = 15  # how much less the best height may give, horizontally at the lowest frequencies
_LEVELS = ("damage", "compression", "noise_floor")


def check_site(bench: Bench, setup: Setup[SiteSettings]) -> Preflight:
    plan, settings, room = SitePlan(setup), setup.settings, setup.bench.site().room
    if room and settings.distance_m >= room.ahead_m:
        raise InputError(
            f"the room ends {room.ahead_m:g} m ahead, so no antenna can stand at {settings.distance_m:g} m. "
            "Use a shorter --distance."
        )
    for freq_hz in plan.freqs_hz:
        bench.generator.check(freq_hz, plan.level_dbm)
        bench.analyzer.check(freq_hz)
    plan_through(bench, plan.freqs_hz, plan.level_dbm, settings.pad_db)
    times, stops = ReadingTimes.of(bench), list(plan.stops())
    readings = sum(len(stop.freqs_hz) * (1 + stop.background) for stop in stops)
    layout = {"scans": [scan.model_dump(mode="json") for scan in plan.scans]}
    levels = {finding.id: finding for scan in plan.scans for finding in _levels(bench, plan, scan)}
    return Preflight(
        sum(len(stop.freqs_hz) for stop in stops),
        readings * (times.reading_s + times.retune_s),
        [*levels.values(), *_site(plan)],
        prompts=len(stops),
        notes=[
            f"For {format_band(scan.freqs_hz[0], scan.freqs_hz[-1])}, beyond the bench's antennas, you need "
            f"{plan.ends(scan)[0].name} at each end, with a 1:1 balun."
            for scan in plan.scans
            if scan.dipole_mm
        ],
        data={"freqs_hz": list(plan.freqs_hz), **layout},
        layout=layout,
    )


def _levels(bench: Bench, plan: SitePlan, scan: Scan) -> Iterator[Finding]:
    """By the models, in free space at half the distance: as strong as the floor can make it at the best height."""
    setup, (source, receiver) = plan.setup, plan.ends(scan)
    if not (freqs_hz := [hz for hz in scan.freqs_hz if source.models(hz) and receiver.models(hz)]):
        return
    site = Site(
        distance_m=setup.settings.distance_m / 2,
        height_m=1,
        source_antenna=source.specimen.antenna,
        floor=Material(permittivity=1),
    )
    chain = setup.bench.chain.model_copy(update={"feed": receiver.specimen.feed})
    model = RangeModel(site, chain, receiver.specimen.antenna)
    link = check_link(model, bench.driver("analyzer"), freqs_hz, "e", plan.level_dbm, LEAST_SNR_DB + _FLOOR_DB)
    yield from (finding for finding in link.findings if finding.id in _LEVELS)


def _site(plan: SitePlan) -> Iterator[Finding]:
    site = plan.setup.bench.site()
    if site.floor.permittivity is not None or site.absorber_db:
        message = "the theory is for a bare metal floor, and the bench declares another. Lay sheet or mesh."
        yield Finding(id="floor", message=message)
    if plan.top_m < HIGHEST_M:
        message = f"the ceiling ends the height scan at {plan.top_m:g} m, and the standards ask for 4 m."
        yield Finding(id="ceiling", message=message)
