"""The echo check: what comes later than the equaliser's window is interference."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from fieldfit.planning.link.inputs import Echo, Equaliser
from fieldfit.units import LIGHT_M_S

_KM_PER_US = LIGHT_M_S / 1e9


@dataclass(frozen=True)
class EchoRow:
    name: str
    delay_us: float
    extra_path_km: float
    below_carrier_db: float | None
    late: bool


@dataclass(frozen=True)
class EchoCheck:
    """`ci_db` counts the late echoes of known level. `passed` is None if an unknown one decides."""

    window_us: float
    window_km: float
    min_ci_db: float
    echoes: tuple[EchoRow, ...]
    ci_db: float | None
    passed: bool | None

    @property
    def verdict(self) -> str:
        if self.passed is None:
            return f"a late echo has no level: late echoes must stay {self.min_ci_db:g} dB below the carrier"
        if self.ci_db is None:
            return (
                f"no stated echo is later than {self.window_us:g} µs ({self.window_km:.1f} km of extra path)"
            )
        side = "which meets" if self.passed else "under"
        return f"late echoes leave a C/I of {self.ci_db:.1f} dB, {side} the {self.min_ci_db:g} dB needed"


def check_echoes(echoes: Sequence[Echo], equaliser: Equaliser) -> EchoCheck:
    """Add the late echoes in power, and hold the sum against the C/I needed."""
    rows = tuple(_row(number, echo, equaliser) for number, echo in enumerate(echoes, 1))
    levels = [row.below_carrier_db for row in rows if row.late]
    total = sum(10 ** (-level / 10) for level in levels if level is not None)
    ci_db = -10 * math.log10(total) if total else None
    failed = ci_db is not None and ci_db < equaliser.min_ci_db - 1e-9
    passed = None if None in levels and not failed else not failed
    window_km = equaliser.window_us * _KM_PER_US
    return EchoCheck(equaliser.window_us, window_km, equaliser.min_ci_db, rows, ci_db, passed)


def _row(number: int, echo: Echo, equaliser: Equaliser) -> EchoRow:
    delay_us = echo.delay_us or (echo.extra_path_km or 0) / _KM_PER_US
    late = delay_us > equaliser.window_us
    return EchoRow(
        echo.name or f"Echo {number}", delay_us, delay_us * _KM_PER_US, echo.below_carrier_db, late
    )
