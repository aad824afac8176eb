"""The columns that ground and buildings add to a path."""

from fieldfit.schemas.columns import flag, number

_DIFFRACTION = ("epstein-peterson", "deygout", "bullington")

PATH_SURROUNDINGS = (
    flag("terrain_missing", "the terrain does not cover the path"),
    number("void_share", "share of the path that crosses voids in the terrain", 0, 1),
    number("ground_drop_m", "fall of the ground from the cell to the point, with the earth's bulge, m"),
    number("effective_height_m", "effective height of the cell's antenna, m"),
    number("clutter", "clutter class at the point"),
    *(
        number(name + form, "diffraction loss by this method, dB")
        for name in _DIFFRACTION
        for form in ("", "-itu")
    ),
)
