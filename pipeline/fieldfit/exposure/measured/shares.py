"""Each service's and each operator's part of a point's exposure."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

import pandas as pd

UNATTRIBUTED = "Not attributed"
Share = TypeVar("Share")


@dataclass(frozen=True)
class ServiceShare:
    """One service at one point. `field_v_m` is at full load, and `measured_v_m` before extrapolation."""

    service: str
    fmin_mhz: float
    fmax_mhz: float
    measured_v_m: float
    field_v_m: float
    limit_v_m: float
    exposure_ratio: float
    share: float


@dataclass(frozen=True)
class OperatorShare:
    """One operator at one point, at full load. `share` is its part of the point's summed ratio."""

    operator: str
    field_v_m: float
    exposure_ratio: float
    share: float


def service_shares(signals: pd.DataFrame) -> dict[int, tuple[ServiceShare, ...]]:
    counted = signals.assign(measured=signals["shown_power"] / signals["factor"])
    how = {"fmin_mhz": "min", "fmax_mhz": "max", "measured": "sum", "shown_power": "sum", "limit_v_m": "min"}
    table = counted.groupby(["point", "label"], sort=False).agg(how | {"ratio": "sum"}).reset_index()
    return _by_point(
        table.assign(measured=table["measured"] ** 0.5).sort_values("fmin_mhz", kind="stable"), ServiceShare
    )


def operator_shares(signals: pd.DataFrame) -> dict[int, tuple[OperatorShare, ...]]:
    """The largest first; none at all if the survey names no operator."""
    if (signals["owner"] == "").all():
        return {}
    owner = signals["owner"].replace("", UNATTRIBUTED)
    table = signals.groupby(["point", owner])[["shown_power", "ratio"]].sum().reset_index()
    return _by_point(table.sort_values("ratio", ascending=False, kind="stable"), OperatorShare)


def _by_point(table: pd.DataFrame, kind: Callable[..., Share]) -> dict[int, tuple[Share, ...]]:
    share = (table["ratio"] / table.groupby("point")["ratio"].transform("sum")).fillna(0)
    found: dict[int, list[Share]] = {}
    for point, *values in table.assign(shown_power=table["shown_power"] ** 0.5, share=share).to_numpy(object):
        found.setdefault(point, []).append(kind(*values))
    return {point: tuple(own) for point, own in found.items()}
