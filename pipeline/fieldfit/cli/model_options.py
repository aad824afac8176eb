"""What the commands on a saved model share."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from fieldfit.cli.console import option
from fieldfit.errors import InputError

if TYPE_CHECKING:
    from fieldfit.coverage.maps import CoverageSettings

NoTerrain = Annotated[bool, option("Do without the model's terrain.", None, "--no-terrain")]


def terrain_choice(terrain: Path | None, no_terrain: bool) -> Path | bool | None:
    """`--terrain` and `--no-terrain` as `load_model` takes them."""
    if terrain and no_terrain:
        raise InputError("give --terrain or --no-terrain, not both")
    return False if no_terrain else terrain


def coverage_settings(stated: "CoverageSettings", no_terrain: bool, **given: object) -> "CoverageSettings":
    """The project's settings, with the options that were given in their place."""
    from fieldfit.config import validated

    given["fill_missing_terrain"] = no_terrain or None
    changes = {key: value for key, value in given.items() if value is not None}
    return validated(type(stated), stated.model_dump() | changes)
