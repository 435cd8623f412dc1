"""The allocation of a finished trial."""

from collections.abc import Iterator

from trialconduct.core.design import Design
from trialconduct.core.errors import Problem
from trialconduct.core.methods import Randomizer, RandomizerSettings
from trialconduct.core.settings import Name
from trialconduct.core.view import View
from trialconduct.tables.text import fold


class RecordedSettings(RandomizerSettings):
    """Each patient gets the arm that the patient file records."""

    column: Name
    """The patient file's column whose values are the arms' names."""

    def replayed_column(self) -> str:
        """The `column` setting, which always holds a finished trial's arms."""
        return self.column

    def problems(self, design: Design) -> Iterator[Problem]:
        """Refuse a column that is unknown or has gaps, or holds a value that names no arm."""
        yield from design.covariate_problems(self.column, ("column",), exact=True)
        if design.has(self.column):
            levels = design.covariate(self.column).levels
            if unknown := [level for level in levels if fold(level) not in map(fold, design.arms)]:
                yield Problem(
                    ("column",),
                    f"it holds {', '.join(map(repr, unknown[:5]))}, "
                    f"and the arms are named {', '.join(map(repr, design.arms))}",
                    "name the arms after the column's values, the control first",
                    given=("arms", "population"),
                )


class Recorded(Randomizer):
    """Replays a finished trial's allocation, with nothing left to chance."""

    name = "recorded"
    settings: RecordedSettings

    def start(self) -> None:
        """Index the arms by name, so that letter case and spacing do not count."""
        self._arms = {fold(name): arm for arm, name in enumerate(self.design.arms)}

    def assign(self, patient: int, arms: tuple[int, ...], view: View) -> int:
        """The arm that the patient's row of the file names."""
        return self._arms[fold(str(view.covariate(patient, self.settings.column)))]
