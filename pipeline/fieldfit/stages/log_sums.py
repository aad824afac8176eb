"""The stored readings summed over squares, as a survey takes them."""

from fieldfit.drives.squares import LogSums, sum_squares
from fieldfit.project.folder import Project
from fieldfit.project.tables import read_table
from fieldfit.stages.prepare.stage import companions_of
from fieldfit.stages.records import Ingested


def stored_batches(ingested: Ingested) -> list[tuple[str, str, str]]:
    """The file, part and stored table of each batch of readings."""
    return [
        (f.name, p.part, p.table) for f in ingested.files for p in f.parts if p.kind == "readings" and p.table
    ]


def summed_log(project: Project, ingested: Ingested) -> LogSums | None:
    companions, options = companions_of(project, ingested), project.settings.input
    tables = (
        companions.placed(read_table(project.folder / table), file, options.for_file(file))
        for file, _, table in stored_batches(ingested)
    )
    return sum_squares(tables, project.settings.survey)
