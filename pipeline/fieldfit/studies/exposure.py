"""The exposure stage: sums from each batch of readings, then one report from all the sums."""

from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import pandas as pd
from markupsafe import Markup

from fieldfit.exposure.measured import sums
from fieldfit.exposure.measured.assessment import Assessment, Point, assess
from fieldfit.exposure.measured.labels import is_phone_log
from fieldfit.exposure.settings import ExposureSettings
from fieldfit.exposure.working import working
from fieldfit.output import to_csv, to_json
from fieldfit.readers.registry import is_from
from fieldfit.report.exposure.text import verdict_sentence
from fieldfit.report.page import Page
from fieldfit.studies.exposure_limits import load_limits

FORMAT_VERSION = 1
# A drive test's squares are many and alike.
_WORKED_SQUARES = 10


@dataclass(frozen=True)
class ExposureOutput:
    """The page, the other outputs by file name, a few figures for a run's summary, and what they all rest on."""

    page: Page
    files: dict[str, str]
    summary: dict[str, Any]
    assessment: Assessment


def reduce_batch(
    readings: pd.DataFrame,
    rejected: pd.DataFrame,
    file_name: str | None,
    settings: ExposureSettings,
    file_format: str = "",
) -> pd.DataFrame:
    """Small sums of one batch. Those of all batches, concatenated, go to `exposure_report`.

    With no `file_name`, both tables hold several files of one format, and each row names its own in `file`.
    """
    from_phone, from_meter = is_from("phone", file_format), is_from("exposure meter", file_format)
    return sums.reduce_readings(readings, rejected, file_name, settings, from_phone, from_meter)


def is_no_survey(readings: pd.DataFrame, file_format: str) -> bool:
    """Whether this is a phone's or a drive test's log of cells, which no receiving antenna makes a survey."""
    return is_from("phone", file_format) or is_phone_log(readings)


def exposure_report(
    reduced: pd.DataFrame,
    settings: ExposureSettings,
    folder: Path,
    *,
    title: str,
    warnings: Iterable[str] = (),
    provenance: Markup | None = None,
    calibration_link: str | None = None,
    left_out: Mapping[str, str] | None = None,
    map_file: str | None = None,
) -> ExposureOutput:
    """Assess the sums and lay out the results. A limit table or an image is relative to `folder`. Writes nothing.

    `left_out` says why each of some files could not be assessed. Each is then an incomplete point. The page
    links to `map_file` if some point has a position.
    """
    # A workbook may name a table of limits in raw/, which was then taken for readings.
    table = settings.limit_table and (folder / settings.limit_table).resolve()
    own = [
        name
        for name in {*reduced["source"].unique(), *(left_out or ())}
        if table and (folder / "raw" / name).resolve() == table
    ]
    reduced = reduced[~reduced["source"].isin(own)]
    if left_out := {name: cause for name, cause in (left_out or {}).items() if name not in own}:
        reduced = pd.concat([reduced, sums.left_out(left_out)], ignore_index=True)
    assessment, warnings = assess(reduced, settings, load_limits(settings, folder)), tuple(warnings)
    return ExposureOutput(
        page=page_to_sign(assessment, folder, title, warnings, provenance, calibration_link, map_file),
        files={
            "exposure.csv": points_csv(assessment),
            "exposure-services.csv": services_csv(assessment),
            "exposure.json": to_json(exposure_document(assessment, warnings), indent=None),
        },
        summary=exposure_summary(assessment),
        assessment=assessment,
    )


def page_to_sign(
    assessment: Assessment,
    folder: Path,
    title: str,
    warnings: Iterable[str] = (),
    provenance: Markup | None = None,
    calibration_link: str | None = None,
    map_file: str | None = None,
) -> Page:
    """The report, with the working of its gravest points and the images that the settings name in `folder`."""
    from fieldfit.report.exposure.page import MOST_ROWS, exposure_page
    from fieldfit.studies.exposure_images import load_images

    gravest = sorted(range(len(assessment.points)), key=lambda number: assessment.points[number].gravity)
    worked = working(assessment, gravest[: _WORKED_SQUARES if assessment.square_m else MOST_ROWS])
    images = load_images(assessment.settings, folder)
    return exposure_page(assessment, worked, images, title, warnings, provenance, calibration_link, map_file)


def exposure_summary(assessment: Assessment) -> dict[str, Any]:
    worst = assessment.worst
    return {
        "verdict": verdict_sentence(assessment),
        "standard": assessment.limits.name,
        "population": assessment.settings.population,
        "compliant": assessment.compliant,
        "point_count": len(assessment.points),
        "compliant_count": sum(point.compliant for point in assessment.points),
        "worst_point_id": worst.point_id if worst else None,
        "worst_exposure_ratio": worst.exposure_ratio if worst else None,
        "deciding_point_id": assessment.deciding.point_id,
        "covered_mhz": [list(span) for span in assessment.covered_mhz],
        "assumptions": list(assessment.assumptions),
    }


def exposure_document(assessment: Assessment, warnings: Iterable[str] = ()) -> dict[str, Any]:
    """What `--json` prints and exposure.json holds."""
    budget = assessment.settings.budget
    return {
        "format_version": FORMAT_VERSION,
        **exposure_summary(assessment),
        "uncertainty_db": assessment.settings.expanded_uncertainty_db,
        "uncertainty_budget": budget and asdict(budget),
        "square_m": assessment.square_m,
        "warnings": [*warnings, *assessment.warnings],
        "points": [
            vars(point) | {name: list(map(vars, getattr(point, name))) for name in ("services", "operators")}
            for point in assessment.points
        ],
    }


def points_csv(assessment: Assessment) -> str:
    def row(point: Point) -> dict[str, Any]:
        shares = "; ".join(f"{part.operator} {100 * part.share:.1f} %" for part in point.operators)
        return vars(point) | {"notes": "; ".join(point.notes), "operators": shares}

    return to_csv(pd.DataFrame(map(row, assessment.points)).drop(columns="services"))


def services_csv(assessment: Assessment) -> str:
    rows = [
        {"point_id": point.point_id} | vars(part) for point in assessment.points for part in point.services
    ]
    return to_csv(pd.DataFrame(rows) if rows else pd.DataFrame(columns=["point_id"]))
