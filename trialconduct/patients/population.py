"""Where patients come from."""

from typing import Annotated, Literal, NamedTuple, Protocol, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, model_validator

from trialconduct import limits
from trialconduct.core.design import Covariate
from trialconduct.core.distributions import Time
from trialconduct.core.settings import CHOICE, LISTED, Name, SettingError, Settings
from trialconduct.core.streams import Streams
from trialconduct.patients.covariates import Correlation, CovariateSettings
from trialconduct.stats.arrays import Floats


class DataFile(Settings):
    """The settings of a section that may name a CSV or Excel file."""

    file: Name | None = None
    """A CSV, Excel or SAS file with a row per patient, relative to the scenario."""
    sheet: Name | None = None
    """The workbook's sheet, when several hold data."""
    encoding: Name | None = None
    """The text encoding, such as cp1250, when it is not Unicode or Western Windows."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark, when the file leaves it in doubt."""

    def needs_file(self, *keys: str) -> None:
        """Raise SettingError if a file's setting, or one of `keys`, is given with no `file`."""
        for key in ("sheet", "encoding", "decimal", *keys):
            if self.file is None and getattr(self, key) is not None:
                raise SettingError("it applies only to a `file`", "add one, or remove this", key)


class PopulationSettings(DataFile):
    """Who the patients are: covariates to generate, or a file of real patients."""

    covariates: (
        Annotated[dict[str, CovariateSettings], Field(max_length=limits.COVARIATES)] | None
    ) = None
    """Covariates to generate, by name."""
    correlations: Annotated[list[Correlation], LISTED] = []
    """Pairs of generated covariates that go together. Other pairs are uncorrelated."""
    fixed: bool = False
    """Generate one cohort, and meet those same patients in every replicate."""
    sampling: Annotated[Literal["bootstrap", "in_order"], CHOICE] | None = None
    """Left out: `in_order` with the file's own dates or recorded arms, else `bootstrap`."""
    columns: Annotated[list[Name], LISTED] | None = None
    """The file's columns to take as covariates. Left out: all."""
    categorical: Annotated[list[Name], LISTED] | None = None
    """Columns whose numbers are codes for categories. A column named site always is."""
    available_after: dict[str, Time] | None = None
    """The file's columns that come back late, each with its time from arrival."""

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        self.needs_file("sampling", "columns", "categorical", "available_after")
        if self.file is not None:
            self.refuse_beside(
                "file", "covariates", "correlations", "fixed", why="the file gives them"
            )
        return self


class Patients(NamedTuple):
    """One chunk of patients."""

    baselines: Floats
    """A row for each patient, and a column for each covariate."""
    rows: NDArray[np.intp] | None = None
    """Which row of the file each one is."""
    normals: Floats | None = None
    """Where the mix drifts: the normal numbers that the covariates are made from."""


class Population(Protocol):
    """A source of patients' baselines, generated or from a file."""

    covariates: tuple[Covariate, ...]
    drifts: bool
    """Whether the patient mix changes with the day of arrival."""
    size: int | None
    """How many patients there are to be had, if they can run out."""

    def draw(self, streams: Streams, chunk: int) -> Patients:
        """The patients of this chunk of arrivals, one for each number that `streams` gives."""

    def reference(self) -> Patients:
        """Many typical patients, the same in every run, for planning."""
