"""Every measure that a run reports, in the order that it reports them."""

from trialconduct.measures import (
    accuracy,
    balance,
    conclusions,
    cure,
    ending,
    n_of_1,
    patients,
    platform,
    stopping,
)
from trialconduct.measures.definition import Measure

_TOPICS = (conclusions, stopping, patients, ending, accuracy, n_of_1, cure, balance, platform)
MEASURES: dict[str, Measure] = {
    measure.name: measure for topic in _TOPICS for measure in topic.MEASURES
}
MEASURES[balance.LEFT_TO_CHANCE.name] = balance.LEFT_TO_CHANCE

# These shares are of patients or arms within a replicate. Every other is a yes or a no.
_FRACTIONS = {
    "guess_rate",
    "left_to_chance",
    "control_share",
    "control_share_expected",
    "cure_coverage",
}
YES_OR_NO = {name for name, each in MEASURES.items() if each.kind == "share"} - _FRACTIONS
# A released scenario or plugin may use one of these names for something of its own, which stands.
NEWER = {"benefit", "harm"}
