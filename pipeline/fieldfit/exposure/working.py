"""Each point's working, a row for each reading, so that a checker can redo its ratio by hand."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from fieldfit.exposure.limits import span_text
from fieldfit.exposure.measured.assessment import Assessment
from fieldfit.exposure.measured.merging import ELECTRIC, LABELS, level
from fieldfit.exposure.rules import SUM

_NOT_ADDED = "not added: a total, or outside the range assessed"


def working(assessment: Assessment, points: Collection[int] | None = None) -> pd.DataFrame:
    """The readings of the points with these numbers, or of all, each beside the figures of its signal.

    A signal's `exposure_ratio` is `factor` × `signal_v_m`² / `limit_v_m`², less what it shares with another.
    It stands on the signal's first row alone, so that the column adds up to the point's `summed_ratio`.
    `rule_part` is likewise its part in the rule that decides the point, where that is not the sum.
    """
    readings, signals = (
        own if points is None else own[own["point"].isin(points)]
        for own in (assessment.readings, assessment.signals)
    )
    rule = signals["point"].map(dict(enumerate(point.deciding_rule for point in assessment.points)))
    of_rule = pd.DataFrame(np.nan, signals.index, ["rule_limit_v_m", "rule_part"])
    for name in set(rule) - {SUM}:
        of_rule[rule == name] = signals.loc[rule == name, [f"{name}_limit_v_m", f"{name}_part"]].to_numpy()
    figures = signals[
        ["signal", "label", "level", "basis", "limit_v_m", "lower_ratio", "upper_ratio"]
    ].assign(
        factor=signals["factor"] * signals["weight"].fillna(1),
        is_bin=signals["weight"].notna(),
        exposure_ratio=signals["ratio"],
        **of_rule,
    )
    rows = readings.assign(power=level(readings)).merge(figures, how="left", on="signal")
    rows = rows.sort_values(
        ["point", "exposure_ratio", "signal", "source", "line"], ascending=[True, False, True, True, True]
    )
    full = rows["factor"] * rows["level"] / rows["limit_v_m"] ** 2
    remarks = [
        rows["basis"].fillna(_NOT_ADDED),
        pd.Series("step / RBW", rows.index).where(rows["is_bin"].eq(True), ""),
        pd.Series("less what other rows hold", rows.index).where(rows["exposure_ratio"] < 0.9999 * full, ""),
    ]
    of_signal = rows.assign(
        signal_v_m=rows["level"] ** 0.5, joined_by=_joined_by(rows), basis=_listed(remarks)
    )[
        [
            *("signal_v_m", "joined_by", "factor", "basis", "limit_v_m"),
            *("exposure_ratio", "lower_ratio", "upper_ratio", "rule_limit_v_m", "rule_part"),
        ]
    ]
    return pd.DataFrame(
        {
            "point_id": rows["point"].map(dict(enumerate(point.point_id for point in assessment.points))),
            "signal_number": rows["signal"] + 1,
            "signal": _names(rows),
            "file": rows["source"],
            "sheet": rows["route"],
            "line": rows["line"].astype("Int64"),
            "readings": rows["count"].astype("Int64"),
            "time": pd.to_datetime(rows["time_s"].round(), unit="s"),
            "height_m": rows["height_m"],
            "labels": _listed([rows[name] for name in ("axis", "trace", *LABELS)]),
            "field_v_m": rows["power"] ** 0.5,
            **of_signal.mask(rows["signal"].duplicated()),
        }
    )


def _listed(columns: list[pd.Series]) -> list[str]:
    return [", ".join(dict.fromkeys(filter(None, row))) for row in zip(*map(list, columns), strict=True)]


def _names(rows: pd.DataFrame) -> pd.Series:
    first = rows.drop_duplicates("signal").set_index("signal")
    spans = [span_text(*own) if own[1] > 0 else "" for own in first[["fmin_mhz", "fmax_mhz"]].to_numpy()]
    parts = [first["label"].fillna(first["service"]), pd.Series(spans)]
    parts += [first[name] for name in ("operator", "sender", "cell", "part")]
    parts += [(f"{name} " + first[name]).where(first[name] != "", "") for name in ("port", "beam")]
    parts.append(first["component"].map(lambda own: "H, as 376.73 H" * (own != ELECTRIC)))
    return rows["signal"].map(pd.Series(_listed(parts), first.index))


def _joined_by(rows: pd.DataFrame) -> np.ndarray:
    """What turns a signal's rows into its one field: a single step where one gives it, else the method's."""
    power = rows["power"].groupby(rows["signal"])
    steps = {
        "the mean of E²": power.transform("mean"),
        "the sum of E²": power.transform("sum"),
        "the highest": power.transform("max"),
    }
    fits = [np.isclose(own, rows["level"], rtol=1e-6, atol=0) for own in steps.values()]
    is_plain = (power.transform("size") == 1) | ~(rows["level"] > 0)
    return np.select([is_plain, *fits], ["", *steps], "the method's steps")
