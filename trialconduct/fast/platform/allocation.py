"""The randomizers that can follow a platform's arms, or a trial's outcomes, in compiled code.

Two-arm trials have shorter loops of their own in `fast/allocation.py`, which are several times
quicker. All call the same rules.
"""

from collections.abc import Callable

from trialconduct.core.methods import Randomizer
from trialconduct.fast.platform import adaptive, blocks, minimization
from trialconduct.fast.platform.candidates import Candidates, Turns
from trialconduct.fast.platform.walk import Layout, begin, give_arm, next_turn, offer_weights
from trialconduct.plan.plan import Plan
from trialconduct.randomizers.blocks import Blocks
from trialconduct.randomizers.complete import Complete
from trialconduct.randomizers.minimization import Minimization
from trialconduct.randomizers.response_adaptive import ResponseAdaptive
from trialconduct.stats.arrays import Ints
from trialconduct.stats.kernels import compiled, kernel

# Lays out these rows of a block.
Allocate = Callable[[Turns, Layout, Ints], None]


def _complete(plan: Plan, candidates: Candidates) -> Allocate:
    return compiled(_draw_by_weight)


@kernel
def _draw_by_weight(turns: Turns, layout: Layout, rows: Ints) -> None:
    for row in rows:
        walk = begin(turns, layout, row)
        while next_turn(walk):
            offers = layout.trials[row].offers
            offer_weights(walk, offers)
            give_arm(walk, offers)


ALLOCATORS: dict[type[Randomizer], Callable[[Plan, Candidates], Allocate]] = {
    Complete: _complete,
    Blocks: blocks.allocator,
    Minimization: minimization.allocator,
    ResponseAdaptive: adaptive.allocator,
}
