"""What terrain gains on the hills campaign: its published files, run without its rasters and with them.

python benchmarks/terrain_gain.py
"""

import json
import shutil
import tempfile
from pathlib import Path

import campaigns
import pandas as pd
from harness import fieldfit

SOURCE = campaigns.SHARED / "campaigns/hills-2600"
HEADINGS = {
    "Cell Index": "cell_id",
    "Cell X": "x",
    "Cell Y": "y",
    "Height": "height_m",
    "Azimuth": "azimuth_deg",
    "Electrical Downtilt": "electrical_tilt_deg",
    "Mechanical Downtilt": "mechanical_tilt_deg",
    "Frequency Band": "freq_mhz",
    "RS Power": "rs_power_dbm",
}
SHOWN = ["cost231-hata", "epstein-peterson", "bullington", "deygout"]


def scores(folder):
    fieldfit("run", folder)
    models = pd.DataFrame(json.loads((folder / "reports/summary.json").read_text())["models"])
    models = models[models.model.isin(SHOWN) & models.tuning.isin(["slope", "full", "local"])]
    return models.set_index(["model", "tuning"])[["held_out_rmse_db", "held_out_sites_rmse_db"]]


def main():
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        (folder / "raw/terrain").mkdir(parents=True)
        files = [shutil.copyfile(file, folder / "raw" / file.name) for file in (SOURCE / "cells").iterdir()]
        cells = pd.concat(pd.read_csv(file, nrows=1) for file in sorted(files))
        cells[list(HEADINGS)].rename(columns=HEADINGS).to_csv(folder / "raw/cells.csv", index=False)
        (folder / "fieldfit.toml").write_text("input.epsg = 32648\n")
        without = scores(folder)
        for file in (SOURCE / "terrain").iterdir():
            shutil.copyfile(file, folder / "raw/terrain" / file.name)
        print(pd.concat({"without": without, "with terrain": scores(folder)}, axis=1).round(2).to_string())


if __name__ == "__main__":
    main()
