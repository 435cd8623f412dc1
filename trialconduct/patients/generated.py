"""A population generated from distributions."""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy import special

from trialconduct.core.errors import InputError, Problem, suggest
from trialconduct.core.streams import Streams
from trialconduct.patients.covariates import Correlation, CovariateSettings, is_constant
from trialconduct.patients.drift import drift_on
from trialconduct.patients.population import Patients
from trialconduct.stats.arrays import Floats
from trialconduct.stats.copula import attainable, normal_correlation

_REFERENCE_SIZE = 50_000


class GeneratedPopulation:
    """Endless patients, drawn from their covariates' distributions and correlations.

    Each covariate has a stream of its own, so adding one leaves the others as they were.
    Correlations that cannot hold raise InputError.
    """

    size: int | None = None

    def __init__(
        self,
        covariates: Mapping[str, CovariateSettings],
        correlations: Sequence[Correlation] = (),
        fixed: bool = False,
    ) -> None:
        self._settings, self._fixed = dict(covariates), fixed
        self.covariates = tuple(each.described(name) for name, each in covariates.items())
        self.drifts = any(each.drift for each in covariates.values())
        self._mixing = self._cholesky_factor(correlations) if correlations else None

    def draw(self, streams: Streams, chunk: int) -> Patients:
        """One chunk of patients, before any drift; the same in every replicate if `fixed`."""
        streams = streams.shared() if self._fixed else streams
        u = np.empty((streams.size, len(self._settings)), order="F")
        for position, name in enumerate(self._settings):
            u[:, position] = streams.uniform(f"covariate {name}", chunk)
        return self._from_uniform(u)

    def reference(self) -> Patients:
        """A large sample for planning, before any drift, and the same whatever the seed."""
        # Evenly spaced quantiles, shuffled apart, leave each margin almost free of sampling error.
        u = np.empty((_REFERENCE_SIZE, len(self._settings)))
        for position, name in enumerate(self._settings):
            ranks = Streams(0, 0).first(f"covariate {name}", _REFERENCE_SIZE).argsort()
            u[:, position] = (ranks + 0.5) / _REFERENCE_SIZE
        return self._from_uniform(u)

    def _from_uniform(self, u: Floats) -> Patients:
        if self._mixing is None and not self.drifts:
            for position, settings in enumerate(self._settings.values()):
                u[:, position] = settings.from_uniform(u[:, position])
            return Patients(u)
        values = special.ndtri(u)
        if self._mixing is not None:
            values = values @ self._mixing.T
        normals = values.copy() if self.drifts else None
        for position, settings in enumerate(self._settings.values()):
            values[:, position] = settings.from_normal(values[:, position])
        return Patients(values, normals=normals)

    def on_days(self, days: Floats, baselines: Floats, normals: Floats) -> Floats:
        """A copy of the baselines, with drifting covariates remade for each day of arrival."""
        drifted = baselines.copy()
        for position, settings in enumerate(self._settings.values()):
            if settings.drift:
                shift = drift_on(settings.drift, days)
                drifted[:, position] = settings.shifted(normals[:, position], shift)
        return drifted

    def _cholesky_factor(self, correlations: Sequence[Correlation]) -> Floats:
        names, problems = list(self._settings), []
        matrix = np.eye(len(names))
        for index, correlation in enumerate(correlations):
            if fault := self._fault(correlation, correlations[:index]):
                given = ("population.covariates",)
                problems.append(Problem(("correlations", index), *fault, given))
                continue
            i, j = map(names.index, correlation.between)
            margins = (self._settings[name].margin() for name in correlation.between)
            matrix[i, j] = matrix[j, i] = normal_correlation(correlation.r, *margins)
        if problems:
            raise InputError(*problems)
        try:
            return np.linalg.cholesky(matrix).astype(np.float64)
        except np.linalg.LinAlgError:
            mend = "weaken them, or add the pairs they imply: a pair left out has correlation 0"
            raise InputError(Problem(("correlations",), "they cannot all hold", mend)) from None

    def _fault(
        self, correlation: Correlation, earlier: Sequence[Correlation]
    ) -> tuple[str, str] | None:
        pair = set(correlation.between)
        for name in correlation.between:
            if name not in self._settings:
                return f"'{name}' is not a covariate", suggest(name, self._settings)
            if is_constant(self._settings[name]):
                return f"'{name}' never varies", "remove this correlation"
        if len(pair) == 1 or any(set(other.between) == pair for other in earlier):
            return "this pair has a correlation already", "name two covariates, each pair once"
        low, high = attainable(*(self._settings[name].margin() for name in correlation.between))
        if not low < correlation.r < high:
            what = f"covariates with these distributions cannot correlate at {correlation.r:g}"
            return what, f"write a value between {low:.3f} and {high:.3f}"
        return None
