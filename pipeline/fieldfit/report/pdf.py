"""A page as a PDF, printed by the Edge, Chrome or Chromium that is installed."""

import os
import shutil
import subprocess
import tempfile
from pathlib import Path

from fieldfit.errors import InputError
from fieldfit.output import replacing

_PROGRAMS = ("chromium", "chromium-browser", "google-chrome", "google-chrome-stable", "microsoft-edge")
_ON_WINDOWS = ("Microsoft/Edge/Application/msedge.exe", "Google/Chrome/Application/chrome.exe")
_ON_MAC = ("Google Chrome", "Microsoft Edge", "Chromium")
_OPTIONS = ("--headless", "--disable-gpu", "--no-pdf-header-footer", "--generate-pdf-document-outline")
_OFFLINE = (
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
)
_PATIENCE_S = 300
_BY_HAND = "Or open the page and print it to PDF."


def find_browser() -> str:
    """The program that FIELDFIT_BROWSER names, or else the first that is installed."""
    roots = filter(None, map(os.environ.get, ("PROGRAMFILES(X86)", "PROGRAMFILES", "LOCALAPPDATA")))
    usual = [
        *(str(Path(root, own)) for root in roots for own in _ON_WINDOWS),
        *(f"/Applications/{name}.app/Contents/MacOS/{name}" for name in _ON_MAC),
        *_PROGRAMS,
    ]
    named = os.environ.get("FIELDFIT_BROWSER")
    if found := next(filter(None, map(shutil.which, [named] if named else usual)), None):
        return found
    lacking = f"{named} is no program" if named else "none was found"
    raise InputError(
        f"a PDF needs Edge, Chrome or Chromium, and {lacking}. Install one, "
        f"or give its path in FIELDFIT_BROWSER. {_BY_HAND}"
    )


def write_pdf(page: str | os.PathLike[str]) -> Path:
    """Print one of fieldfit's pages, with page numbers.

    Parameters
    ----------
    page : an HTML file that fieldfit wrote

    Returns
    -------
    Path : the PDF, which has the page's name and lies beside it
    """
    browser, source, target = find_browser(), Path(page).resolve(strict=True), Path(page).with_suffix(".pdf")
    # Chromium refuses to start as root with its sandbox on.
    as_root = ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
    # With a profile of its own it does not hand the job to a window that is already open.
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as profile, replacing(target) as scratch:
        places = (f"--user-data-dir={profile}", f"--print-to-pdf={scratch.resolve()}", source.as_uri())
        try:
            said = subprocess.run(
                [browser, *_OPTIONS, *_OFFLINE, *as_root, *places], capture_output=True, timeout=_PATIENCE_S
            ).stderr.decode(errors="replace")
        except subprocess.TimeoutExpired:
            said = f"no answer in {_PATIENCE_S} s"
        if not (scratch.exists() and scratch.read_bytes().rstrip().endswith(b"%%EOF")):
            cause = (said.strip().splitlines() or ["it gave no reason"])[-1]
            raise InputError(
                f"{browser} did not print it ({cause}). Try another in FIELDFIT_BROWSER. {_BY_HAND}", page
            )
    return target
