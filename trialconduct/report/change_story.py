"""The changes that a committee made in one trial: as facts, and as sentences."""

from collections import Counter
from dataclasses import dataclass, field

from trialconduct.core.units import rough_duration
from trialconduct.report.change_rule_words import ratio_in_words
from trialconduct.report.look_words import written_subgroup_in_words
from trialconduct.report.tellers import on_the_day
from trialconduct.report.text import plural
from trialconduct.study.trace import Record, Replay

_NAMES = {
    "resize": "The new size",
    "extend": "The later end",
    "keep": "The choice of arms",
    "restrict": "The restriction",
    "reweight": "The new ratio",
}
_AS_PLANNED = {
    "resize": "The size is reviewed, and stays as planned.",
    "extend": "The planned end is reviewed, and stays where it is.",
    "keep": "The arms are reviewed, and all go on.",
    "restrict": "Eligibility is reviewed, and stays as it is.",
    "reweight": "The allocation is reviewed, and stays as planned.",
}


@dataclass
class Sitting:
    """One change, from the record of its decision to that of its day, if that came."""

    decided: Record
    dropped: list[str]
    """The arms that it drops, of those that were still running."""
    made: Record | None = None
    meanwhile: Counter[str] = field(default_factory=Counter)
    """By arm, the patients who were randomized between the two."""

    @property
    def name(self) -> str:
        """What it is, in a few words."""
        return _NAMES[self.decided["change"]]


def sittings(traced: Replay) -> list[Sitting]:
    """Every change that was decided on, in order, with those that alter nothing."""
    found: list[Sitting] = []
    running = list(traced.variant.plan.design.arms[1:])
    for record in traced.records:
        awaited = [each for each in found if not each.made]
        if record["event"] == "change_decided":
            kept = record.get("arms", running)
            found.append(Sitting(record, [arm for arm in running if arm not in kept]))
            running = [arm for arm in running if arm in kept]
        elif record["event"] == "change_made":
            due = record["change"], record["day"]
            for each in awaited:
                if (each.decided["change"], each.decided["effective_day"]) == due:
                    each.made = record
                    break
        elif record["event"] == "randomization":
            for each in awaited:
                each.meanwhile[record["arm"]] += 1
    return found


class ChangeTeller:
    """Tells each change when it is decided, and again on its day. It hears the records in order."""

    def __init__(self, traced: Replay) -> None:
        self._plan, self._last = traced.variant.plan, traced.records[-1]
        self._sittings = sittings(traced) if self._plan.can_change else []
        self._closed_on: float | None = None

    def hear(self, record: Record) -> str | None:
        """What there is to say of the changes at this record."""
        if record["event"] == "enrollment_closed":
            self._closed_on = record["day"]
        for each in self._sittings:
            if record is each.decided:
                return self._decided(each)
            if record is each.made and record["alters"]:
                return self._made(each) if record["in_time"] else self._too_late(each)
        is_cut_off = any(each.decided["alters"] and not each.made for each in self._sittings)
        if record is self._last and is_cut_off:
            return "The trial is over before the committee's change could take effect."
        return None

    def _decided(self, sitting: Sitting) -> str:
        record = sitting.decided
        if not record["alters"]:
            return _AS_PLANNED[record["change"]]
        opening = "Without comparing the arms, the" if record["blinded"] else "The"
        text = f"{opening} decision is to {_what(sitting)}."
        if record["effective_day"] > record["day"]:
            text += f" It takes effect {on_the_day(record['effective_day'], self._plan.start)}."
        return text

    def _made(self, sitting: Sitting) -> str | None:
        record = sitting.decided
        if record["effective_day"] == record["day"]:
            return None
        return f"{sitting.name} takes effect.{_meanwhile(sitting)}"

    def _too_late(self, sitting: Sitting) -> str:
        assert self._closed_on is not None
        record = sitting.decided
        closed = f"enrollment closed {on_the_day(self._closed_on, self._plan.start)}"
        left = {
            "resize": "The new number of events holds, but no patient is added"
            if record.get("total_events")
            else "The trial stays at the size that it has",
            "keep": "No patient is spared, but the dropped arms cannot succeed",
            "restrict": "Nobody is turned away, but only the subgroup can succeed",
            "reweight": "No patient is randomized in the new ratio",
        }[record["change"]]
        spent = _meanwhile(sitting) if sitting.dropped else ""
        return f"{sitting.name} comes too late: {closed}. {left}.{spent}"


def _what(sitting: Sitting) -> str:
    record = sitting.decided
    match record["change"]:
        case "resize":
            sizes = [(record[f"total_{noun}s"], noun) for noun in ("patient", "event")]
            return "plan for " + " and ".join(plural(n, noun) for n, noun in sizes if n)
        case "extend":
            return f"put off the planned end by {rough_duration(record['days'])}"
        case "keep":
            dropped = f", and to drop {' and '.join(sitting.dropped)}" if sitting.dropped else ""
            return f"keep {' and '.join(record['arms'])}{dropped}"
        case "restrict":
            return f"take only those whose {written_subgroup_in_words(record['to'])}"
    return f"allocate {ratio_in_words(list(record['weights'].values()))}"


def _meanwhile(sitting: Sitting) -> str:
    if sitting.decided["change"] == "extend" or not (total := sitting.meanwhile.total()):
        return ""
    text = f" Since the look, {total:,} more {'was' if total == 1 else 'were'} randomized"
    if sitting.dropped:
        text += f", {sum(sitting.meanwhile[arm] for arm in sitting.dropped):,} of them to "
        text += "the dropped arm" + "s" * (len(sitting.dropped) > 1)
    return f"{text}."
