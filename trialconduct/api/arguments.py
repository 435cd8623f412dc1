"""Checks of the arguments that the commands' functions share."""

from numbers import Integral

from trialconduct.core.errors import InputError, Problem


def check_whole(name: str, value: object, least: int, most: int = 2**53) -> None:
    """Raise `InputError` unless the value is None, or a whole number in this range."""
    if value is not None and not (isinstance(value, Integral) and least <= int(value) <= most):
        mend = "give a whole number, 1 or more" + (f", up to {most:,}" if most < 2**53 else "")
        raise InputError(Problem((name,), f"{value} is out of range", mend))
