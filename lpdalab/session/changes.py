"""What has changed between the set-up of a session and the one that would continue it."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from lpdalab.bench.config import BenchConfig
from lpdalab.bench.roles import ROLES

# How an instrument is reached, and how long it is waited for, do not change what it measures.
_FREE_INSTRUMENT_KEYS = {"baud", "settle_s", "speed_deg_per_s", "sweep_time_s", "timeout_s", "visa_library"}
_FREE_SIMULATION_KEYS = {"faults", "human_operator"}
_FREE_TABLES = {"name", "notes", "antenna", "served", "simulation", *ROLES}


def bench_changes(before: BenchConfig, after: BenchConfig, roles: Sequence[str]) -> list[str]:
    """The changes that bear on a measurement with these roles, each as a phrase."""
    if before.simulated != after.simulated:
        return [f"the bench was {'simulated, and is now real' if before.simulated else 'real, and is now simulated'}"]
    return list(differences(_essentials(before, roles), _essentials(after, roles)))


def _essentials(bench: BenchConfig, roles: Sequence[str]) -> dict[str, Any]:
    essentials = bench.model_dump(mode="json", exclude=_FREE_TABLES)
    for role in roles:
        essentials[role] = None
        if table := bench.instruments.get(role):
            options = table.resolve(role, bench.name)[1].model_dump(mode="json", exclude=_FREE_INSTRUMENT_KEYS)
            essentials[role] = {"driver": table.driver, **options}
    truth = bench.simulation or {}
    return essentials | {"simulation": {key: truth[key] for key in truth.keys() - _FREE_SIMULATION_KEYS}}


def differences(before: Any, after: Any, where: str = "") -> Iterator[str]:
    if before == after:
        return
    if isinstance(before, Mapping) and isinstance(after, Mapping):
        # Another driver or antenna differs in nearly every key, and its name says enough.
        renamed = [key for key in ("driver", "name", "kind") if before.get(key) != after.get(key)]
        for key in renamed[:1] or {**before, **after}:
            yield from differences(before.get(key), after.get(key), f"{where}.{key}" if where else key)
    elif isinstance(before, list) and isinstance(after, list) and len(before) == len(after):
        for number, pair in enumerate(zip(before, after, strict=True), 1):
            yield from differences(*pair, f"{where}.#{number}")
    else:
        yield f"{where} was {_shown(before)} and is now {_shown(after)}"


def _shown(value: Any) -> str:
    if isinstance(value, list):
        return f"a list of {len(value)}"
    if value is None or isinstance(value, Mapping):
        return "absent" if value is None else "present"
    return f"{value:.10g}" if isinstance(value, float) else repr(value)[:60]
