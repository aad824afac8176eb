"""Making a project folder."""

import os
from pathlib import Path

from fieldfit.errors import InputError
from fieldfit.output import write_text
from fieldfit.project.settings import FORMAT_VERSION, SETTINGS_FILE

_SETTINGS = f"""\
# Every setting is optional, and so is this file. To use one, remove the # from its line
# and from its [table]. docs/settings.md lists them all.
format_version = {FORMAT_VERSION}
{{title}}
# client = "Who it is for"
# author = "Who made it"
# logo = "logo.png"
{{more}}
# [input.columns]            # headings that fieldfit does not know
# level_dbm = "Pegel"

# [prepare]
# rx_height_m = 1.5
# square_m = 25              # readings are averaged over squares; 0 turns that off

# [filters]
# min_distance_m = 20
# min_level_dbm = -110

# [calibration]
# max_mean_error_db = 1      # the map model passes within these held-out errors
# max_std_db = 8
# planning_max_mean_error_db = 3   # and the planning model within these
# planning_max_std_db = 10
# planning_model = "cost231-hata"  # what it builds on; by default Hata for the band
# serving_only = true        # the log holds only the serving cell; by default recognised

# [survey]                   # a log with no cell table
# rsrp_dbm = [-80, -90, -100, -110]

# [map]
# tiles_url = ""             # offer no street background
"""
_EXAMPLE_SETTINGS = """
# A Spectran recording does not hold its own settings.
[[input.files]]
match = "synthetic-spectran.csv"
rbw_mhz = 0.1
route = "230° line"

[coverage]
level_dbm = -80
"""


def init_project(folder: str | os.PathLike[str], *, example: bool = False) -> Path:
    """Make a project folder. Nothing that exists is overwritten.

    Parameters
    ----------
    folder : where to make it
    example : fill raw/ with the synthetic example; raw/ must then be empty

    Returns
    -------
    Path : the folder
    """
    folder = Path(folder)
    raw = folder / "raw"
    if example and raw.is_dir() and any(raw.iterdir()):
        raise InputError("it is not empty, and the example must not mix with real data", raw)
    raw.mkdir(parents=True, exist_ok=True)
    if example:
        from fieldfit.project.example import write_example

        write_example(raw)
    if not (folder / SETTINGS_FILE).exists():
        title = 'title = "Synthetic example"' if example else '# title = "My campaign"'
        write_text(folder / SETTINGS_FILE, _SETTINGS.format(title=title, more=_EXAMPLE_SETTINGS * example))
    return folder
