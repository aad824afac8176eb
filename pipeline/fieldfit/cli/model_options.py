"""What the commands on a saved model share."""

from pathlib import Path

from fieldfit.errors import InputError


def terrain_choice(terrain: Path | None, no_terrain: bool) -> Path | bool | None:
    """`--terrain` and `--no-terrain` as `load_model` takes them."""
    if terrain and no_terrain:
        raise InputError("give --terrain or --no-terrain, not both")
    return False if no_terrain else terrain


def page_name(report: Path) -> Path:
    if report.suffix.lower() not in (".html", ".htm"):
        raise InputError("a report's name must end in .html", report)
    return report
