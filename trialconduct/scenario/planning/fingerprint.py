"""Which variants meet the same patients, and so can share the work of drawing them."""

import hashlib

from trialconduct.plan.network import Network
from trialconduct.plan.plan import Fingerprint
from trialconduct.scenario.settings.model import ScenarioSettings

_LEAVE_THE_PATH_ALONE = {
    "name",
    "replicates",
    "seed",
    "monitor",
    "analysis",
    "max_duration",
    "closeout",
    "deadlines",
    "costs",
}
_COME_AFTER_ARRIVAL = {
    "arms",
    "enrollment",
    "randomizer",
    "accrual.max_patients",
    "outcome.delay",
    "outcome.entry_lag",
}


def fingerprint_of(settings: ScenarioSettings, network: Network, outcome: str = "") -> Fingerprint:
    """Digests of the settings that shape the patients, and of those that shape their path."""
    shaping: dict[str, object] = {"of": outcome}
    for name, section in settings:
        if name in ("accrual", "outcome"):
            shaping |= {f"{name}.{inner}": value for inner, value in section}
        elif name not in _LEAVE_THE_PATH_ALONE:
            shaping[name] = section
    later = _COME_AFTER_ARRIVAL
    if network.has_caps or network.rescue_sites or settings.so_far:
        # Who arrives then depends on who has enrolled.
        later = later - {"enrollment", "accrual.max_patients"}
    of_patients = {key: value for key, value in shaping.items() if key not in later}
    return Fingerprint(patients=_digest(of_patients), path=_digest(shaping))


def _digest(settings: dict[str, object]) -> str:
    return hashlib.sha256(repr(settings).encode()).hexdigest()
