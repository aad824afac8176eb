"""What a signed survey says of the job, the instrument and the points. None means not supplied."""

from typing import Annotated, Self

from pydantic import BeforeValidator, Field, model_validator

from fieldfit.config import Section

# TOML has its own dates and numbers, and a serial number may be typed as one.
Text = Annotated[str | None, BeforeValidator(lambda value: None if value in (None, "") else str(value))]


class SurveyJob(Section):
    """`[exposure.job]`. `plan` names an image of the site, and `limits_source` the rule that a table is from."""

    client: Text = None
    site: Text = None
    reference: Text = None
    date: Text = None
    surveyor: Text = None
    checker: Text = None
    method: Text = None
    limits_source: Text = None
    plan: Text = None


class Instrument(Section):
    """`[exposure.instrument]`."""

    model: Text = None
    serial_number: Text = None
    probe: Text = None
    calibration_date: Text = None
    certificate: Text = None


class PointDetails(Section):
    """One `[[exposure.points]]` entry. Its place on the plan is counted from the image's top left corner."""

    id: Annotated[str, BeforeValidator(str)]
    place_kind: Text = None
    description: Text = None
    lat: float | None = Field(None, ge=-90, le=90)
    lon: float | None = Field(None, ge=-180, le=180)
    plan_x_percent: float | None = Field(None, ge=0, le=100)
    plan_y_percent: float | None = Field(None, ge=0, le=100)
    photo: Text = None

    @model_validator(mode="after")
    def _in_pairs(self) -> Self:
        for one, other in (("lat", "lon"), ("plan_x_percent", "plan_y_percent")):
            if (getattr(self, one) is None) != (getattr(self, other) is None):
                raise ValueError(f"give both {one} and {other}, or neither")
        return self
