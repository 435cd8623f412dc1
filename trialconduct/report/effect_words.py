"""An effect that varies, in words."""

from collections.abc import Mapping, Sequence

from trialconduct.patients.effects import ByLevel, Part


def varying_in_words(effect: Part, is_within: bool = False) -> str:
    """As in "1.2 at first, then 0.6 from 4 months after randomization"."""
    if isinstance(effect, ByLevel):
        levels: Mapping[str, Part] = effect.levels
        parts = [f"{varying_in_words(each, True)} for {name}" for name, each in levels.items()]
        if effect.others is not None:
            parts.append(f"{varying_in_words(effect.others, True)} for the others")
        text = f"by {effect.by}: {', '.join(parts)}"
    elif isinstance(effect, Sequence):
        first, *later = (varying_in_words(step.effect, True) for step in effect)
        steps = zip(later, effect[1:], strict=True)
        text = ", then ".join(
            [f"{first} at first", *(f"{words} from {step.start}" for words, step in steps)]
        )
        text = f"{text} after randomization" if later else f"{first} throughout"
    else:
        return f"{effect:g}"
    return f"[{text}]" if is_within else text
