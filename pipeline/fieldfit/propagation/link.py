"""What a model is told: the geometry of each path, and the choices that hold for all of them."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field, field_validator

from fieldfit.arrays import Floats, floats, positive
from fieldfit.config import Section

Environment = Literal["medium-city", "large-city", "suburban", "open"]
_OTHER_NAMES = {"urban": "medium-city", "metropolitan": "large-city", "rural": "open"}


class ModelOptions(Section):
    """Choices of environment, and defaults for what a path does not state.

    Parameters
    ----------
    environment : the kind of area, for Hata, COST-231 Hata, COST-WI and ECC-33
    large_city_mobile_correction : use Hata's large-city a(hm) in any environment
    line_of_sight : for COST-WI, UMa, UMi and RMa
    roof_height_m, building_spacing_m : COST-WI's buildings, m
    street_width_m : COST-WI's street, m; half the spacing if None
    street_angle_deg : between that street and the path, degrees
    roof_to_street_db : the constant of COST-WI's roof-to-street loss, dB; some tools use −8.2
    sui_terrain : A is hilly with dense trees, C is flat with few, and B lies between
    rma_building_height_m, rma_street_width_m : RMa's buildings and streets, m
    exponent, reference_m : n of the log-distance model, and its d0 in m
    spm_k : any of the SPM's coefficients, for distances and heights in m
    clutter_loss_db : the SPM's loss for each class of the clutter raster, dB
    """

    environment: Environment = "medium-city"
    large_city_mobile_correction: bool = False
    line_of_sight: bool = False
    roof_height_m: float = Field(15.0, gt=0)
    building_spacing_m: float = Field(35.0, gt=0)
    street_width_m: float | None = Field(None, gt=0)
    street_angle_deg: float = Field(90.0, ge=0, le=90)
    roof_to_street_db: float = -16.9
    sui_terrain: Literal["A", "B", "C"] = "B"
    rma_building_height_m: float = Field(5.0, gt=0)
    rma_street_width_m: float = Field(20.0, gt=0)
    exponent: float = Field(3.5, gt=0, le=10)
    reference_m: float = Field(100.0, gt=0)
    spm_k: dict[Literal["k1", "k2", "k3", "k4", "k5", "k6", "k7"], float] = Field(default_factory=dict)
    clutter_loss_db: dict[int, float] = Field(default_factory=dict)

    @field_validator("environment", mode="before")
    @classmethod
    def _usual_names(cls, name: Any) -> Any:
        return _OTHER_NAMES.get(name, name) if isinstance(name, str) else name


@dataclass(frozen=True)
class Link:
    """Paths as arrays that broadcast together. In the optional ones, NaN means "not known here".

    Attributes
    ----------
    freq_mhz : frequency, MHz
    tx_height_m, rx_height_m : the antennas' heights above the ground, m
    distance_km : the path's length, km
    line_of_sight : 1 in sight, 0 otherwise
    roof_height_m, building_spacing_m, street_width_m, street_angle_deg : as in `ModelOptions`, for each path
    effective_height_m : the transmitting antenna above the mean ground, m
    clutter : the class at the receiver
    diffraction_db : the loss by each diffraction method, dB
    """

    freq_mhz: Floats
    tx_height_m: Floats
    rx_height_m: Floats
    distance_km: Floats
    line_of_sight: Floats | None = None
    roof_height_m: Floats | None = None
    building_spacing_m: Floats | None = None
    street_width_m: Floats | None = None
    street_angle_deg: Floats | None = None
    effective_height_m: Floats | None = None
    clutter: Floats | None = None
    diffraction_db: Mapping[str, Floats] = field(default_factory=dict)

    @classmethod
    def of(
        cls, freq_mhz: ArrayLike, tx_height_m: ArrayLike, rx_height_m: ArrayLike, distance_km: ArrayLike
    ) -> "Link":
        """Paths from plain numbers, checked and broadcast."""
        freq, tx, rx, distance = np.broadcast_arrays(
            positive("freq_mhz", freq_mhz),
            positive("tx_height_m", tx_height_m),
            positive("rx_height_m", rx_height_m),
            positive("distance_km", distance_km),
        )
        return cls(freq, tx, rx, distance)

    def in_sight(self, options: ModelOptions) -> Floats:
        return known_or(self.line_of_sight, float(options.line_of_sight))


def known_or(values: Floats | None, default: ArrayLike) -> Floats:
    """The values, with the default wherever they are absent or NaN."""
    return floats(default) if values is None else np.where(np.isnan(values), floats(default), values)
