"""What the commands that write a page share: the project's letterhead, and `--pdf`."""

import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Annotated

import typer

from fieldfit.cli.console import say
from fieldfit.errors import InputError

AsPdf = Annotated[
    bool, typer.Option("--pdf", help="Also print the page to PDF, by Edge, Chrome or Chromium.")
]


@contextmanager
def writing_page(page: Path | None, as_pdf: bool, source: Path | None = None) -> Iterator[None]:
    """Around the work that writes `page`, if there is one. It is headed as the project is in which `source` lies."""
    if as_pdf and not page:
        raise InputError("--pdf prints the page, so name one: -o NAME.html")
    require_browser(as_pdf)
    with ExitStack() as stack:
        if page and source:
            from fieldfit.project.settings import letterhead_for

            stack.enter_context(letterhead_for(source).on_pages())
        yield
    if page:
        print_pages([page], as_pdf)


def require_browser(as_pdf: bool) -> None:
    """Refuse before the work, and not after it."""
    from fieldfit.report.pdf import find_browser

    if as_pdf:
        find_browser()


def print_pages(pages: list[Path], as_pdf: bool) -> None:
    """Without `--pdf` an earlier PDF stays, since it may be the one that was signed, but it is named."""
    from fieldfit.report.pdf import write_pdf

    for page in pages:
        pdf = page.with_suffix(".pdf")
        if as_pdf and page.exists():
            say(f"wrote {write_pdf(page)}")
        elif pdf.exists() and not (page.exists() and page.stat().st_mtime_ns <= pdf.stat().st_mtime_ns):
            say(f"warning: {pdf} is of an earlier result; --pdf prints the present one.")


def paths_from(page: Path, *files: Path | None) -> list[str]:
    """How a page links to those of these files that are given. No link leads to another drive."""
    folder = page.resolve().parent
    near = [own.resolve() for own in files if own and own.resolve().drive == folder.drive]
    return [Path(os.path.relpath(own, folder)).as_posix() for own in near]
