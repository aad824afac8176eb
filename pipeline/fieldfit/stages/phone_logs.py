"""Whether a campaign's files are phone logs, which hold only the serving cell."""

from pathlib import Path

from fieldfit.project.tables import read_table
from fieldfit.stages.records import Ingested, IngestedFile

# Nemo is not among them: its scanners write the same format, and its phones' rows say which are neighbours.
_PHONE_FORMATS = ("g-nettrack", "network-survey", "cellmapper", "sigcap")
# A log with a smaller share of neighbours was not recording them as a rule.
_LEAST_NEIGHBOURS = 0.1


def is_serving_cell_log(folder: Path, ingested: Ingested) -> bool:
    """Whether most of the project's readings come from phone logs that hold no neighbours."""
    return (
        2 * sum(file.accepted for file in ingested.files if _serving_only(folder, file)) > ingested.accepted
    )


def _serving_only(folder: Path, file: IngestedFile) -> bool:
    parts = [part for part in file.parts if part.kind == "readings" and part.table]
    if not parts:
        return False
    # The first batch speaks for the file.
    table = read_table(folder / str(parts[0].table)) if "neighbour" in file.column_types else None
    if table is None or "neighbour" not in table or 2 * table["neighbour"].count() < len(table):
        return all(part.format in _PHONE_FORMATS for part in parts)
    return bool(table["neighbour"].eq(1).sum() < _LEAST_NEIGHBOURS * len(table))
