"""The `costs` section."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from trialconduct.core.settings import Name, Number, SettingError, Settings

Price = Annotated[Number, Field(ge=0)]


class CostSettings(Settings):
    """Prices, which give each trial a `cost`."""

    per_patient: Price = 0.0
    """For each patient who is randomized."""
    per_screen_failure: Price = 0.0
    """For each patient who fails screening."""
    per_site: Price = 0.0
    """For each site that opens before enrollment closes, whether or not it brings anyone."""
    per_country: Price = 0.0
    """For each country in which a site opens."""
    per_month: Price = 0.0
    """From day 0 to database lock or, with no `closeout`, to the last final analysis."""
    currency: Name | None = None
    """Shown beside amounts, as in EUR."""

    @model_validator(mode="after")
    def _has_a_price(self) -> Self:
        if not self.model_fields_set - {"currency"}:
            raise SettingError("it names no price", "add `per_patient`, `per_site` or `per_month`")
        return self
