"""The one rule for hints: which known name a misspelled one stands for.

A wrong hint is worse than none, since it is followed. So a hint undoes a slip of the hand, and
never offers a name that only looks alike: `lognormal` is not `normal`, nor `min_age` `max_age`.
"""

import re
from collections.abc import Iterable

Words = list[str]

# Words that leave a name's meaning as it is: `dropout_rate` is `dropout`, `adjust` `adjust_for`.
_SAFE_TO_ADD = {"n", "num", "number", "of", "total", "random"}
_SAFE_TO_ADD |= {"method", "name", "rate", "size", "time", "type", "value"}
_SAFE_TO_DROP = {"for", "max"}
# Sharing one of these is no likeness: `max_rate` is not `max`.
_BOUNDS = {"min", "max"}
# In shorter words, one letter more or one letter changed mostly makes another word: sides, sites.
_LEAST_TO_ADD_A_LETTER, _LEAST_TO_CHANGE_A_LETTER = 3, 6


def nearest(word: object, choices: Iterable[str]) -> str | None:
    """The choice that `word` is a slip for. None if there is none, or two are as likely."""
    given = _words(str(word))
    known = {choice: _words(choice) for choice in choices}
    for is_slip in (_is_restyled, _differs_by_plural, _is_mistyped, _is_reworded):
        if found := [choice for choice, words in known.items() if is_slip(given, words)]:
            return found[0] if len(found) == 1 else None
    return None


def _words(name: str) -> Words:
    """A name's words in lower case. A hyphen parts them only between two: in HER2- it is a sign."""
    return re.sub(r"[_.'\u2019]|(?<=\w)-(?=\w)", " ", name.casefold()).split()


def _is_restyled(given: Words, known: Words) -> bool:
    """Whether the names differ at most in letter case and separators."""
    return "".join(given) == "".join(known)


def _differs_by_plural(given: Words, known: Words) -> bool:
    """Whether the names are the same once every word is singular."""
    return list(map(_singular, given)) == list(map(_singular, known))


def _singular(word: str) -> str:
    return re.sub(r"(?<=\w\w)s$", "", re.sub("ies$", "y", word))


def _is_mistyped(given: Words, known: Words) -> bool:
    """Whether each word has at most one typo, or the whole has if the separators differ too."""
    if len(given) == len(known):
        return all(map(_is_within_a_typo, given, known))
    return _is_within_a_typo("".join(given), "".join(known))


def _is_within_a_typo(given: str, known: str) -> bool:
    if re.sub(r"[^\W\d]", "", given) != re.sub(r"[^\W\d]", "", known):
        return False  # digits and signs tell names apart: week12 is not week24
    if given == known or _is_one_edit(given, known):
        return True
    given, known = _undoubled(given), _undoubled(known)
    is_long = min(len(given), len(known)) >= _LEAST_TO_CHANGE_A_LETTER
    return given == known or (is_long and _is_one_edit(given, known))


def _undoubled(word: str) -> str:
    return re.sub(r"([^\W\d])\1", r"\1", word)


def _is_one_edit(one: str, other: str) -> bool:
    """Whether two different words differ by a swap, or by a letter added, dropped or changed."""
    short, long = sorted((one, other), key=len)
    at = next((n for n, letter in enumerate(short) if letter != long[n]), len(short))
    if len(short) < len(long):
        return short[at:] == long[at + 1 :] and len(short) >= _LEAST_TO_ADD_A_LETTER
    if short[at : at + 2] == long[at : at + 2][::-1] and short[at + 2 :] == long[at + 2 :]:
        return True
    # Another first letter makes another word: power, lower; height, weight.
    is_changed = short[at + 1 :] == long[at + 1 :]
    return is_changed and at > 0 and len(short) >= _LEAST_TO_CHANGE_A_LETTER


def _is_reworded(given: Words, known: Words) -> bool:
    """Whether the words differ only in order, or by some that say nothing."""
    added, dropped = set(given) - set(known), set(known) - set(given)
    if set(given) & set(known) <= _BOUNDS or (added and dropped):
        return False
    has_digits = any(word.isdigit() for word in given)  # 2_to_1 is not 1_to_2
    return added <= _SAFE_TO_ADD and dropped <= _SAFE_TO_DROP and not has_digits
