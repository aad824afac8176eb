"""Human exposure: limits, measured compliance, exclusion zones and the background from handsets."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from fieldfit.exposure.limits import Limits
from fieldfit.exposure.settings import ExposureSettings
from fieldfit.exposure.site import Site, System
from fieldfit.exposure.standards import limits_named

if TYPE_CHECKING:
    from fieldfit.exposure.assessment import Assessment, assess_readings
    from fieldfit.exposure.background import Background, Crowd, handset_background
    from fieldfit.exposure.zone import Zone, exclusion_zone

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


def __getattr__(name: str) -> Any:
    # These need pandas or SciPy, which reading the settings must not.
    for module, names in (
        ("assessment", ("Assessment", "assess_readings")),
        ("background", ("Background", "Crowd", "handset_background")),
        ("zone", ("Zone", "exclusion_zone")),
    ):
        if name in names:
            return getattr(import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
