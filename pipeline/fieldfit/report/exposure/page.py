"""The report on measured exposure."""

import math
from collections.abc import Iterable
from typing import Any

from markupsafe import Markup

from fieldfit.exposure.limits import span_text
from fieldfit.exposure.measured.assessment import Assessment
from fieldfit.exposure.measured.caveats import duration
from fieldfit.exposure.rules import RULES
from fieldfit.report.exposure import figures
from fieldfit.report.exposure.text import figure, listed_points, percent, verdict_sentence
from fieldfit.report.page import Page

MOST_ROWS = 120


def exposure_page(
    assessment: Assessment,
    title: str,
    warnings: Iterable[str] = (),
    provenance: Markup | None = None,
    calibration_link: str | None = None,
    map_file: str | None = None,
) -> Page:
    signals, worst = assessment.signals, assessment.worst
    extrapolated = signals.loc[signals["basis"] != "", ["label", "factor", "basis"]].drop_duplicates()
    rated = worst is not None and worst.exposure_ratio > 0
    placed = any(math.isfinite(point.lat) for point in assessment.points)
    return Page(
        "exposure.html",
        title=title,
        assessment=assessment,
        verdict=verdict_sentence(assessment),
        worst=worst,
        rows=listed_points(assessment, MOST_ROWS),
        compliant=sum(point.compliant for point in assessment.points),
        to_survey=sum(point.detailed_survey for point in assessment.points),
        covered=", ".join(span_text(*span) for span in assessment.covered_mhz[:MOST_ROWS]),
        shortfalls=[text for text in assessment.warnings if text not in assessment.assumptions],
        operators=_operators(assessment),
        rules=RULES,
        window=duration(assessment.settings.window_s(signals["fmax_mhz"].max())),
        traces=sorted(set(signals["trace"]) - {""}),
        extrapolated=extrapolated.head(60).to_dict("records"),
        levels=figures.levels(assessment) if rated else None,
        shares=figures.shares(assessment) if rated and signals["label"].nunique() > 1 else None,
        spectrum=figures.spectrum(assessment) if rated else None,
        map=figures.survey_map(assessment) if rated else None,
        warnings=list(warnings),
        provenance=provenance,
        calibration_link=calibration_link,
        map_file=f"{map_file}#layer=exposure" if map_file and placed else None,
        sig=figure,
        percent=percent,
        duration=duration,
        span=span_text,
    )


def _operators(assessment: Assessment) -> list[dict[str, Any]]:
    """Each operator's part at the worst point, and its own highest exposure anywhere."""
    here = {part.operator: part for part in assessment.worst.operators} if assessment.worst else {}
    parts = [(part, point.point_id) for point in assessment.points for part in point.operators]
    highest = {part.operator: (part, at) for part, at in sorted(parts, key=lambda p: p[0].exposure_ratio)}
    rows = [{"name": name, "here": here.get(name), "most": p, "at": at} for name, (p, at) in highest.items()]
    return sorted(rows, key=lambda row: -here[row["name"]].share if row["name"] in here else 1)[:MOST_ROWS]
