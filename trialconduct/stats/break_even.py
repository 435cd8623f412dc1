"""When to take up a kernel, for work that numpy does to the same last bit, but more slowly."""

import sys

# Time is counted in the random numbers that numpy could draw in it.
_LOADING_A_KERNEL, _LOADING_NUMBA = 2e7, 1e8


class BreakEven:
    """Leaves the work to numpy until the kernel would have made up for its loading.

    So a small job never waits for the compiler, and a large one loses little by the delay.
    """

    def __init__(self) -> None:
        self._lost = 0.0

    def is_passed(self, saving: float) -> bool:
        """Whether to use the kernel, which would save so much this time."""
        self._lost += saving
        return self._lost > (_LOADING_A_KERNEL if "numba" in sys.modules else _LOADING_NUMBA)
