"""Human exposure: limits, measured compliance, exclusion zones and the background from handsets."""

from typing import TYPE_CHECKING

from fieldfit.exposure.limits import Limits
from fieldfit.exposure.settings import ExposureSettings
from fieldfit.exposure.standards import limits_named
from fieldfit.exposure.zone.site import Site, System
from fieldfit.lazy import exports

if TYPE_CHECKING:
    from fieldfit.exposure.background import Background, Crowd, handset_background
    from fieldfit.exposure.measured.assessment import Assessment, assess_readings
    from fieldfit.exposure.zone.exclusion import Zone, exclusion_zone

__all__ = [
    "Assessment",
    "Background",
    "Crowd",
    "ExposureSettings",
    "Limits",
    "Site",
    "System",
    "Zone",
    "assess_readings",
    "exclusion_zone",
    "handset_background",
    "limits_named",
]
# These need pandas or SciPy, which reading the settings must not.
__getattr__ = exports(
    __name__,
    dict.fromkeys(("Assessment", "assess_readings"), "measured.assessment")
    | dict.fromkeys(("Background", "Crowd", "handset_background"), "background")
    | dict.fromkeys(("Zone", "exclusion_zone"), "zone.exclusion"),
)
