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
    number(
        "ground_diffraction_db", "Bullington loss, ITU-corrected, over the ground without its buildings, dB"
    ),
    number("tx_horizon_deg", "angle of the ground's horizon above the direct ray, at the cell, degrees", 0),
    number("rx_horizon_deg", "the same at the point, degrees", 0),
    number("obstruction_m", "length of the direct ray inside buildings, m", 0),
    number("blocked", "1 if the direct ray meets a building", 0, 1),
    number("buildings_crossed", "number of buildings that it passes through", 0),
    number("tx_roof_deg", "angle of the steepest roof above the direct ray, at the cell, degrees", 0),
    number("rx_roof_deg", "the same at the point, degrees", 0),
    number("indoors", "1 if the point lies inside a building", 0, 1),
)
