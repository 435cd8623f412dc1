"""Which measures a scenario could report, as far as that shows before it is run."""

import re
from collections.abc import Sequence

from trialconduct.measures.breakdown import subgroup_measures
from trialconduct.measures.catalog import MEASURES, OF_SOME_DESIGNS, OVER_ENROLLMENT, TO_END
from trialconduct.measures.covariates import covariate_measures
from trialconduct.measures.milestones import deadline_column
from trialconduct.scenario.load import Scenario
from trialconduct.study.hypotheses import are_plain

_PREFIX = re.compile(rf"^({TO_END})?(monitor_\d+_)?")
_NUMBERED = re.compile(
    r"look_\d+_(day|outcomes|efficacy|futility)|meeting_\d+_day|stopped_by_monitor_\d+"
)


def named_measures(scenario: Scenario) -> list[str]:
    """The built-in measures, with those of this scenario's deadlines, covariates and subgroups."""
    plans = [variant.plan for variant in scenario.variants]
    of_deadlines = (deadline_column(name) for plan in plans for name, *_ in plan.deadlines)
    of_covariates = (name for plan in plans for name in covariate_measures(plan))
    of_subgroups = (name for plan in plans for name in subgroup_measures(plan))
    own = [*of_deadlines, *of_covariates, *of_subgroups]
    own += [] if are_plain(plans) else OF_SOME_DESIGNS
    return list(dict.fromkeys([*MEASURES, *own, *OVER_ENROLLMENT]))


def is_possible(name: str, named: Sequence[str]) -> bool:
    """Whether it is one of the `named` measures or a look's, of any monitor or of the trial."""
    plain = _PREFIX.sub("", name)
    return plain in named or bool(_NUMBERED.fullmatch(plain))
