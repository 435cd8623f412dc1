"""From the `enrollment` section to screening and batches."""

from collections.abc import Iterator

from trialconduct.core.dates import WEEKDAYS
from trialconduct.core.errors import Problem
from trialconduct.core.units import DAYS_IN, ticks
from trialconduct.plan.network import Network
from trialconduct.plan.plan import EnrollmentPlan
from trialconduct.scenario.planning.network import each_site
from trialconduct.scenario.planning.recruitment import needs_start
from trialconduct.scenario.settings.model import ScenarioSettings


def enrollment_problems(settings: ScenarioSettings) -> Iterator[Problem]:
    """Why the batches cannot be put on the calendar."""
    if settings.enrollment.batch_on and not settings.start:
        yield needs_start(("enrollment", "batch_on"), "the weekdays")


def plan_enrollment(settings: ScenarioSettings, network: Network) -> EnrollmentPlan:
    """Batches begin one gap after day 0, or else on the first day that is their weekday."""
    enrollment, usual = settings.enrollment, settings.enrollment.screen_failure
    every = first = float(enrollment.batch_every or 0)
    if enrollment.batch_on and settings.start:
        every = every or DAYS_IN["week"]
        first = (WEEKDAYS.index(enrollment.batch_on) - settings.start.weekday()) % len(WEEKDAYS)
    own = [site.screen_failure for _, _, site in each_site(settings.accrual)]
    return EnrollmentPlan(
        batch_ticks=ticks(every) or None,
        first_batch=ticks(first),
        batch_size=enrollment.batch_size,
        screen_failure=tuple(usual if share is None else share for share in own)
        or (usual,) * max(len(network.names), 1),
        screening_time=enrollment.screening_time,
    )
