"""The manual's pages, and running their commands and code."""

import re
import shlex
from pathlib import Path

ROOT = Path(__file__).parents[1]


def text_of(page):
    return (ROOT / "docs" / f"{page}.md" if isinstance(page, str) else page).read_text(encoding="utf-8")


def blocks(page, languages):
    return re.findall(rf"^```({languages})\n(.*?)^```", text_of(page), re.M | re.S)


def follow_page(cli, page, part=slice(None), skipped=()):
    """Run a page's blocks, or a slice of them, in the current folder. Returns each command's outcome."""
    outcomes = []
    for language, code in blocks(page, "sh|python")[part]:
        if (language, code) in skipped:
            continue
        if language == "python":
            exec(code, {})
            continue
        for line in code.replace("\\\n", " ").splitlines():
            if words := shlex.split(line, comments=True):
                outcomes.append(cli(*words[1:]))
                assert words[0] == "fieldfit" and outcomes[-1].status == 0, f"{line}\n{outcomes[-1].err}"
    return outcomes
