"""The `costs` section."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from trialconduct.core.settings import Name, Number, SettingError, Settings

Price = Annotated[Number, Field(ge=0)]


class CostSettings(Settings):
    """Prices, which give each trial a `cost`."""

    per_patient: Price = 0.0
    """For each patient who is randomized."""
    per_site: Price = 0.0
    """For each site of the plan, even one that opens too late to recruit."""
    per_month: Price = 0.0
    """From day 0 to the last final analysis."""
    currency: Name | None = None
    """Shown beside amounts, as in EUR."""

    @model_validator(mode="after")
    def _has_a_price(self) -> Self:
        if not self.model_fields_set - {"currency"}:
            raise SettingError("it names no price", "add `per_patient`, `per_site` or `per_month`")
        return self
