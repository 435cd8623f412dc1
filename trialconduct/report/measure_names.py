"""Which measures a scenario could report, as far as that shows before it is run."""

import re
from collections.abc import Sequence

from trialconduct.measures.catalog import MEASURES, OVER_ENROLLMENT, TO_END
from trialconduct.measures.covariates import covariate_measures
from trialconduct.measures.milestones import deadline_column
from trialconduct.scenario.load import Scenario

_PREFIX = re.compile(rf"^({TO_END})?(monitor_\d+_)?")
_NUMBERED = re.compile(
    r"look_\d+_(day|outcomes|efficacy|futility)|meeting_\d+_day|stopped_by_monitor_\d+"
)


def named_measures(scenario: Scenario) -> list[str]:
    """The built-in measures, with those of this scenario's deadlines and covariates."""
    plans = [variant.plan for variant in scenario.variants]
    of_deadlines = (deadline_column(name) for plan in plans for name, *_ in plan.deadlines)
    of_covariates = (name for plan in plans for name in covariate_measures(plan))
    return list(dict.fromkeys([*MEASURES, *of_deadlines, *of_covariates, *OVER_ENROLLMENT]))


def is_possible(name: str, named: Sequence[str]) -> bool:
    """Whether it is one of the `named` measures or a look's, of any monitor or of the trial."""
    plain = _PREFIX.sub("", name)
    return plain in named or bool(_NUMBERED.fullmatch(plain))
