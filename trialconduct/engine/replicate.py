"""Playing one replicate, with the kind of trial that its plan calls for."""

from trialconduct.core.streams import Streams
from trialconduct.engine.n_of_1.trial import NOf1Trial
from trialconduct.engine.statistician import Recorder
from trialconduct.engine.trial import Trial
from trialconduct.plan.plan import Plan
from trialconduct.plan.series import draw_members


def play(plan: Plan, replicate: int, recorder: Recorder | None = None) -> list[Trial]:
    """The replicate's trial, run to its end. A series of N-of-1 trials has one for each patient."""
    if plan.series:
        members = draw_members(plan, plan.series, replicate)
        return [NOf1Trial(each.plan, each.streams, recorder, each.start).run() for each in members]
    kind = NOf1Trial if plan.n_of_1 else Trial
    return [kind(plan, Streams(plan.seed, replicate), recorder).run()]
