"""The parts of the report that a signature rests on: the job, the limits, the photographs and the working."""

import base64
import io
from collections.abc import Iterator, Mapping, Sequence
from itertools import takewhile
from pathlib import PurePath
from typing import Any

import pandas as pd
from PIL.Image import Image

from fieldfit.exposure.limits import Limits, Row, span_text
from fieldfit.exposure.measured.assessment import Assessment, Point

# The page's working is cut to about this many rows in all, and to this many of one signal.
_MOST_ROWS, _MOST_OF_A_SIGNAL = 3000, 36


def job_facts(assessment: Assessment) -> list[dict[str, str | None]]:
    """Two tables by label. None is what the user has not supplied."""
    job, instrument = assessment.settings.job, assessment.settings.instrument
    return [
        {
            "Client": job.client,
            "Site": job.site,
            "Reference": job.reference,
            "Date of the survey": job.date,
            "Surveyor": job.surveyor,
            "Method": job.method,
        },
        {
            "Instrument": instrument.model,
            "Serial number": instrument.serial_number,
            "Probe": instrument.probe,
            "Calibration date": instrument.calibration_date,
            "Certificate": instrument.certificate,
            "Source of the limits": job.limits_source or assessment.limits.source or None,
        },
    ]


def limit_rows(assessment: Assessment) -> Iterator[tuple[str, ...]]:
    """The kind of place, what is limited, the range and the levels, for the frequencies that were measured."""
    low, high = assessment.signals["fmin_mhz"].min(), assessment.signals["fmax_mhz"].max()
    tiers: Sequence[tuple[str, Limits]] = assessment.limits.tiers or [("any", assessment.limits)]
    for kind, limits in tiers:
        tables = {
            "all signals": limits,
            "the local level": limits.local,
            "one installation": limits.per_source,
        }
        for name, table in tables.items():
            for row in table.rows if table else ():
                is_repeat = table is limits.per_source and row in limits.rows
                if row.fmin_mhz <= high and row.fmax_mhz >= low and not is_repeat:
                    yield kind, name, span_text(row.fmin_mhz, row.fmax_mhz), _levels(row)


def _levels(row: Row) -> str:
    laws = ((law, unit) for law, unit in ((row.e, "V/m"), (row.h, "A/m"), (row.s, "W/m²")) if law)
    powers = {0.0: "", 0.5: " √f", 1.0: " f", -0.5: " / √f", -1.0: " / f", -2.0: " / f²"}
    return "; ".join(f"{law[0]:.4g}{powers.get(law[1], f' f^{law[1]:g}')} {unit}" for law, unit in laws)


def photographs(assessment: Assessment, images: Mapping[str, Image]) -> list[dict[str, str | None]]:
    """A `uri` of None is a file that could not be read."""
    return [
        {"point": own.id, "about": own.description, "file": PurePath(own.photo).name}
        | {"uri": _uri(images[own.photo]) if own.photo in images else None}
        for own in assessment.settings.points
        if own.photo
    ]


def _uri(image: Image) -> str:
    buffer = io.BytesIO()
    image.save(buffer, "jpeg", quality=80)
    return "data:image/jpeg;base64," + base64.b64encode(buffer.getvalue()).decode()


def workings(table: pd.DataFrame, points: Sequence[Point]) -> list[dict[str, Any]]:
    """For each point in the table of working, its rows, and what the rows that are cut add."""
    if table.empty:
        return []
    # A folder that all the files share tells a checker nothing.
    paths = {file: file.split("/") for file in table["file"].unique()}
    shared = sum(1 for _ in takewhile(lambda own: len(set(own)) == 1, zip(*paths.values(), strict=False)))
    table = table.assign(
        file=table["file"].map({f: "/".join(p[shared:] or p[-1:]) for f, p in paths.items()})
    )
    by_point, found = dict(list(table.groupby("point_id"))), []
    for point in (point for point in points if point.point_id in by_point):
        own = by_point[point.point_id]
        shown = (
            own.groupby("signal_number").head(_MOST_OF_A_SIGNAL).head(max(_MOST_ROWS // len(by_point), 40))
        )
        if len(own) > len(shown) and own["signal_number"].nunique() > 100:
            shown = shown.head(20)
        rest = own.drop(index=shown.index)
        rows = shown.astype(object).where(shown.notna(), None).to_dict("records")
        found.append({"point": point, "rows": rows, "cut": len(rest), "rest": rest["exposure_ratio"].sum()})
    return found
