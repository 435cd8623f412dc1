"""Numbers that a protocol writes as a square root."""

import math
import re

from pydantic import BeforeValidator

from trialconduct.core.settings import SettingError, as_number, shown

_ROOT = re.compile(r"(?:sqrt|√)\s*(?:\((.*)\)|([\d.]+))", re.IGNORECASE)


def _root_taken(value: object) -> object:
    if not (isinstance(value, str) and (root := _ROOT.fullmatch(value.strip()))):
        return value
    if (square := as_number(root[1] or root[2] or "")) < 0:
        raise SettingError(f"{shown(value)} is the root of a negative number", "remove the minus")
    return math.sqrt(square)


# Put it after a number's type, to accept sqrt(3) and √3.
OR_ROOT = BeforeValidator(_root_taken)
