"""What a signed survey says of the job, the instrument and the points. None means not supplied."""

from typing import Annotated, Self

from pydantic import BeforeValidator, Field, model_validator

from fieldfit.config import Section

# TOML has its own dates and numbers, and a serial number may be typed as one.
Text = Annotated[str | None, BeforeValidator(lambda value: None if value in (None, "") else str(value))]


class SurveyJob(Section):
    """`[exposure.job]`."""

    client: Text = Field(None, description="Whom the survey is for.")
    site: Text = Field(None, description="The site's name, which also titles the report.")
    reference: Text = Field(None, description="The job's or the report's number.")
    date: Text = Field(None, description="The date of the measurements.")
    surveyor: Text = Field(None, description="Who measured, and signs.")
    checker: Text = Field(None, description="Who checks, and signs.")
    method: Text = Field(None, description="The procedure that was followed.")
    limits_source: Text = Field(None, description="The rule in force, as the report is to cite it.")
    plan: Text = Field(None, description="An image file of the site.")


class Instrument(Section):
    """`[exposure.instrument]`."""

    model: Text = Field(None, description="The instrument's make and model.")
    serial_number: Text = Field(None, description="Its serial number.")
    probe: Text = Field(None, description="Its probe or antenna.")
    calibration_date: Text = Field(None, description="When it was last calibrated.")
    certificate: Text = Field(None, description="Its calibration certificate.")


class PointDetails(Section):
    """One `[[exposure.points]]` entry."""

    id: Annotated[str, BeforeValidator(str)] = Field(description="The point's name in the readings.")
    place_kind: Text = Field(None, description="Its tier in the table of limits.")
    description: Text = Field(None, description="Where it is, in words.")
    lat: float | None = Field(None, ge=-90, le=90, description="Its latitude, degrees north.")
    lon: float | None = Field(None, ge=-180, le=180, description="Its longitude, degrees east.")
    plan_x_percent: float | None = Field(
        None, ge=0, le=100, description="Its place on the plan, in per cent from the left."
    )
    plan_y_percent: float | None = Field(
        None, ge=0, le=100, description="Its place on the plan, in per cent from the top."
    )
    photo: Text = Field(None, description="An image file of it.")

    @model_validator(mode="after")
    def _in_pairs(self) -> Self:
        for one, other in (("lat", "lon"), ("plan_x_percent", "plan_y_percent")):
            if (getattr(self, one) is None) != (getattr(self, other) is None):
                raise ValueError(f"give both {one} and {other}, or neither")
        return self
