"""Run this to write the manual's reference from the code: the commands, the settings and the stored tables."""

import inspect
import json
import re

import numpy as np
import typer

from fieldfit import schemas
from fieldfit.cli.app import app
from fieldfit.config import Section
from fieldfit.project.settings import Settings
from pages import ROOT

PAGES = [ROOT / "docs" / f"{name}.md" for name in ("commands", "settings", "stored-tables")]
BLOCK = re.compile(r"(<!-- (\w+):?([\w ]*) -->\n).*?(<!-- end -->)", re.DOTALL)
KINDS = {"datetime64[us]": "time", "bool": "true or false", "text": "text"}


def columns(name, _=None, beyond=None):
    listed = getattr(schemas, beyond).columns if beyond else {}
    for spec in (spec for spec in getattr(schemas, name).columns.values() if spec.name not in listed):
        values = KINDS.get(spec.dtype)
        if np.isfinite(spec.high):
            values = f"{spec.low:,.10g}…{spec.high:,.10g}"
        elif np.isfinite(spec.low):
            values = f"≥{spec.low:,.10g}"
        mark = "**" * spec.required
        yield f"- {mark}`{spec.name}`{mark}{f' ({values})' if values else ''}: {spec.meaning}"


def meanings(section):
    """Each group of keys with its meaning: a field's description, or its entry in a class's docstring."""
    fields = section.model_fields
    text = "\n".join(
        inspect.cleandoc(own.__doc__ or "") for own in section.__mro__ if issubclass(own, Section)
    )
    entries = re.findall(r"^([\w, ]+) : (.*(?:\n {4}.*)*)", text, re.M)
    found = {(name,): own.description for name, own in fields.items() if own.description}
    for names, meaning in entries:
        keys = tuple(
            name for name in names.split(", ") if name in fields and not any(name in own for own in found)
        )
        found |= {keys: " ".join(meaning.split())} if keys else {}
    return found


def settings(table=None):
    section = Settings.model_fields[table].annotation if table else Settings
    defaults = section().model_dump(mode="json")
    for keys, meaning in meanings(section).items():
        named = []
        for key in keys:
            shown = json.dumps(defaults[key], separators=(",", ":")).replace(".0,", ",").replace(".0]", "]")
            default = "" if defaults[key] in (None, [], {}) else f"={shown.removesuffix('.0')}"
            named.append(f"`{section.model_fields[key].alias or key}{default}`")
        yield f"- {', '.join(named)}: {meaning.replace('if None', 'if not set').removesuffix('.')}."


def commands():
    """An option that several commands have, with the same help, is described once."""
    known = typer.main.get_command(app).commands

    def named(own):
        if own.param_type_name == "option":
            return "/".join([*own.opts, *own.secondary_opts])
        return (own.metavar or own.name.upper()).strip("[]")

    def line(own):
        return f"- `{named(own)}`: {own.help}"

    described = {}
    for name, command in known.items():
        yield f"## {name}\n\n{' '.join(command.help.split())}\n"
        earlier = {}
        for own in command.params:
            if line(own) in described:
                earlier.setdefault(described[line(own)], []).append(f"`{named(own)}`")
            else:
                described[line(own)] = name
                yield line(own)
        yield from (f"- {', '.join(names)}: as for [{first}](#{first})." for first, names in earlier.items())
        yield ""


def up_to_date(page):
    def filled(block):
        lines = {"columns": columns, "settings": settings, "commands": commands}[block[2]](*block[3].split())
        return f"{block[1]}\n" + "\n".join(lines).strip() + f"\n\n{block[4]}"

    return BLOCK.sub(filled, page)


if __name__ == "__main__":
    for page in PAGES:
        page.write_text(up_to_date(page.read_text(encoding="utf-8")), encoding="utf-8")
