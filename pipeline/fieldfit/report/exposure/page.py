"""The report on measured exposure."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd
from markupsafe import Markup
from PIL.Image import Image

from fieldfit.exposure.limits import span_text
from fieldfit.exposure.measured.assessment import Assessment
from fieldfit.exposure.measured.caveats import duration
from fieldfit.exposure.rules import RULES
from fieldfit.report.exposure import figures, signing
from fieldfit.report.exposure.text import between, figure, listed_points, percent, span_of, verdict_sentence
from fieldfit.report.page import Page

MOST_ROWS = 120


def exposure_page(
    assessment: Assessment,
    working: pd.DataFrame,
    images: Mapping[str, Image],
    title: str,
    warnings: Iterable[str] = (),
    provenance: Markup | None = None,
    calibration_link: str | None = None,
    map_file: str | None = None,
) -> Page:
    """`images` are the plan and the photographs that could be read, by their names in the settings."""
    signals, deciding = assessment.signals, assessment.deciding
    rated = any(point.exposure_ratio > 0 for point in assessment.points)
    placed = any(math.isfinite(point.lat) for point in assessment.points)
    rows, plan = listed_points(assessment, MOST_ROWS), images.get(assessment.settings.job.plan or "")
    return Page(
        "exposure.html",
        title=title,
        assessment=assessment,
        verdict=verdict_sentence(assessment),
        deciding=deciding,
        rows=rows,
        facts=signing.job_facts(assessment),
        limit_rows=list(signing.limit_rows(assessment)),
        described={point.id: point.description for point in assessment.settings.points},
        photographs=signing.photographs(assessment, images),
        workings=signing.workings(working, rows),
        plan=figures.site_plan(assessment, plan) if plan else None,
        compliant=sum(point.compliant for point in assessment.points),
        to_survey=sum(point.detailed_survey for point in assessment.points),
        covered=", ".join(span_text(*span) for span in assessment.covered_mhz[:MOST_ROWS]),
        shortfalls=[text for text in assessment.warnings if text not in assessment.assumptions],
        operators=_operators(assessment),
        rules=RULES,
        window=duration(assessment.settings.window_s(signals["fmax_mhz"].max())),
        traces=sorted(set(signals["trace"]) - {""}),
        levels=figures.levels(assessment) if rated else None,
        shares=figures.shares(assessment) if rated and signals["label"].nunique() > 1 else None,
        spectrum=figures.spectrum(assessment) if deciding.exposure_ratio > 0 else None,
        map=figures.survey_map(assessment) if rated else None,
        warnings=list(warnings),
        provenance=provenance,
        calibration_link=calibration_link,
        map_file=f"{map_file}#layer=exposure" if map_file and placed else None,
        sig=figure,
        percent=percent,
        between=between,
        span_of=span_of,
        duration=duration,
        span=span_text,
    )


def _operators(assessment: Assessment) -> list[dict[str, Any]]:
    """Each operator's part at the deciding point, and its own highest exposure anywhere."""
    here = {part.operator: part for part in assessment.deciding.operators}
    parts = [(part, point.point_id) for point in assessment.points for part in point.operators]
    highest = {part.operator: (part, at) for part, at in sorted(parts, key=lambda p: p[0].exposure_ratio)}
    rows = [{"name": name, "here": here.get(name), "most": p, "at": at} for name, (p, at) in highest.items()]
    return sorted(rows, key=lambda row: -here[row["name"]].share if row["name"] in here else 1)[:MOST_ROWS]
