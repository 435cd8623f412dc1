"""One variant's two-arm trials on a block's paths."""

from trialconduct.fast.comparison import compare
from trialconduct.fast.handover import Played, hand_over
from trialconduct.fast.paths import Paths
from trialconduct.plan.plan import Plan


def play_two_arms(plan: Plan, paths: Paths) -> Played:
    """Nothing but a stop changes these trials' paths, so each is only cut where it stops."""
    comparison = compare(plan, paths)
    return hand_over(plan, paths, comparison.endings, *comparison.finish())
