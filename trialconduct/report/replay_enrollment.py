"""For a replay whose subject is enrollment: its sites, and the plan that it is held against."""

import math
from typing import Any

from trialconduct.core.design import SITE
from trialconduct.core.errors import ReplicateError
from trialconduct.report.text import plural
from trialconduct.study.enrollment_curves import enrollment_band, unstopped_enrollments
from trialconduct.study.trace import Replay


def sites_of(traced: Replay) -> list[dict[str, Any]]:
    """Each site, with the days on which it opened, closed and randomized; none if there is one."""
    network = traced.variant.plan.network
    if len(network.names) < 2:
        return []
    opened = {r["site"]: r["day"] for r in traced.records if r["event"] == "site_opened"}
    filled = {
        (r["what"], r["name"]): r["day"] for r in traced.records if r["event"] == "site_filled"
    }
    days = {name: own.tolist() for name, own in traced.patients.groupby(SITE).randomized_day}
    sites = []
    for number, name in enumerate(network.names):
        country = network.countries[network.country_of[number]] if network.countries else ""
        closed = min(
            network.closing_days[number] if network.closing_days else math.inf,
            filled.get(("site", name), math.inf),
            filled.get(("country", country), math.inf),
        )
        sites.append(
            {
                "name": name,
                "country": country,
                "opened": opened.get(name),
                "closed": closed if math.isfinite(closed) else None,
                "isRescue": number in network.rescue_sites,
                "days": days.get(name, []),
            }
        )
    return sites


def planned_enrollment(traced: Replay) -> dict[str, Any] | None:
    """The median enrollment of the scenario's own trials, if sites or dates are its subject."""
    plan = traced.variant.plan
    if not (plan.is_about_operations or len(plan.network.names) > 1):
        return None
    try:
        trials = unstopped_enrollments(traced.variant, traced.scenario.replicates)
    except ReplicateError:  # a plugin's fault in another trial should not cost this one its replay
        return None
    is_monitored = bool(plan.all_monitors)
    stops = "with no early stop" if plan.to_its_end else "early stops included"
    about = (
        f"The plan is the median enrollment of this scenario's first "
        f"{plural(len(trials), 'simulated trial')}{f', {stops}' if is_monitored else ''}."
    )
    return enrollment_band(trials)._asdict() | {"about": about}
