"""A report's pages, figures and workbook, which are most of a small run and are shared with a second process."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

from fieldfit.output import write_text
from fieldfit.project.spare_process import SpareProcess
from fieldfit.report.handover.figure_files import write_figure
from fieldfit.report.handover.workbook import ExportSheet, write_workbook
from fieldfit.report.page import Page


@dataclass(frozen=True)
class Documents:
    """The files are in `folder` once `finish` has returned."""

    folder: Path
    spare: SpareProcess
    _pages: dict[str, Page] = field(default_factory=dict)

    def add_page(self, name: str, page: Page) -> None:
        self._pages[name] = page
        for stem, picture in page.pictures.items():
            task = partial(write_figure, picture, self.folder / "figures", stem)
            self.spare.start(task, partial(setattr, picture, "png"))

    def add_workbook(self, sheets: Sequence[ExportSheet]) -> None:
        self.spare.start(
            partial(write_workbook, self.folder / "tables.xlsx", [own.plain() for own in sheets])
        )

    def finish(self) -> None:
        self.spare.finish()
        for name, page in self._pages.items():
            write_text(self.folder / name, page.html())
