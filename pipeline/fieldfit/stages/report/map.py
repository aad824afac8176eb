"""reports/map.html, from what the other reports were made of."""

from pathlib import Path

from fieldfit.drives.outcome import SurveyOutcome
from fieldfit.errors import InputError
from fieldfit.exposure.measured.assessment import Assessment
from fieldfit.notices import warning
from fieldfit.output import write_text
from fieldfit.project.folder import Project
from fieldfit.report.map.content import MapPart
from fieldfit.report.map.document import MapLimits, Outline, positions
from fieldfit.report.map.exposure import exposure_part
from fieldfit.report.map.page import map_page
from fieldfit.report.map.survey import survey_part
from fieldfit.stages.report.summary import Document, tell

MAP_FILE = "map.html"
# Buildings are drawn about a kilometre beyond everything else.
_AROUND_DEG = 0.01


def map_parts(survey: SurveyOutcome | None, exposure: Assessment | None) -> list[MapPart]:
    """What a survey and an exposure assessment add to the map. Whatever has no position adds nothing."""
    parts = (survey_part(survey) if survey else None, exposure_part(exposure) if exposure else None)
    return [part for part in parts if part]


def write_map(project: Project, summary: Document, parts: list[MapPart], staging: Path) -> None:
    """With no parts there is no map. It opens on the first part's first layer."""
    if parts:
        buildings = _buildings(project, parts, summary)
        files = [
            name for name in ("points.kmz", "points.geojson", "tables.xlsx") if (staging / name).exists()
        ]
        page = map_page(
            summary["title"],
            parts,
            project.settings.map,
            buildings,
            len(summary["warnings"]),
            own_files=files,
        )
        write_text(staging / MAP_FILE, page)


def _buildings(project: Project, parts: list[MapPart], summary: Document) -> list[Outline]:
    if not (project.terrain and project.terrain.footprints):
        return []
    lat, lon = positions(parts)
    box = lon.min() - _AROUND_DEG, lat.min() - _AROUND_DEG, lon.max() + _AROUND_DEG, lat.max() + _AROUND_DEG
    try:
        from fieldfit.terrain.footprints import building_outlines

        # One more than can be drawn, so that the map can say that some are left out.
        return building_outlines(project.terrain, box, MapLimits().buildings + 1)
    except (ImportError, InputError) as error:
        tell(summary, warning("map", f"The map shows no buildings: {error}."))
        return []
