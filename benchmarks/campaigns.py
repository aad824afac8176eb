"""The public campaigns as plain tables, their folds, and the learners that fieldfit is measured against.

The tables are built with pandas alone, so that the peers owe nothing to fieldfit's readers.
"""

import os
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
from pyproj import Geod, Transformer
from sklearn.ensemble import HistGradientBoostingRegressor, RandomForestRegressor

SHARED = Path(os.environ.get("FIELDFIT_SHARED", Path(__file__).parents[2] / "shared"))
FOLDS = 4


def ota():
    readings = pd.read_csv(SHARED / "campaigns/ota-1800/dataset.csv")
    readings = readings.rename(columns={"latitude": "lat", "longitude": "lon", "loss": "path_loss_db"})
    cell = {"cell_id": "ota", "lat": 6.675086, "lon": 3.162853, "height_m": 30, "freq_mhz": 1800}
    return readings.assign(cell_id="ota"), pd.DataFrame([cell])


def recife():
    folder = SHARED / "campaigns/recife-centre-1800"
    readings = pd.read_csv(folder / "measurements.csv")
    listed = pd.read_csv(folder / "BTSs_Data.csv", sep=";")
    cells = pd.DataFrame(
        {
            "cell_id": listed.BTS_ID,
            "lat": listed.lat,
            "lon": listed.lon.where(
                listed.lon < -10, listed.lon * 10
            ),  # three are published a tenth too small
            "height_m": listed.height,
            "freq_mhz": 1805.2 + 0.2 * (listed.bcch - 512),
            "azimuth_deg": listed.azimuth,
            "tilt_deg": listed.tiltEle + listed.tiltMec,
        }
    )
    return readings.rename(columns={"BTS_ID": "cell_id", "PLreal": "path_loss_db"}), cells


def hills():
    rows = pd.concat(map(pd.read_csv, sorted((SHARED / "campaigns/hills-2600/cells").glob("*.csv"))))
    to_degrees = Transformer.from_crs(32648, 4326).transform
    rows["cell_id"] = rows["Cell Index"].astype(str)
    rows["lat"], rows["lon"] = to_degrees(rows["X"].to_numpy(), rows["Y"].to_numpy())
    rows["path_loss_db"] = rows["RS Power"] - rows["RSRP"]
    listed = rows.drop_duplicates("cell_id")
    lat, lon = to_degrees(listed["Cell X"].to_numpy(), listed["Cell Y"].to_numpy())
    cells = pd.DataFrame(
        {
            "cell_id": listed["cell_id"],
            "lat": lat,
            "lon": lon,
            "height_m": listed["Height"],
            "freq_mhz": listed["Frequency Band"],
            "azimuth_deg": listed["Azimuth"],
            "tilt_deg": listed["Electrical Downtilt"] + listed["Mechanical Downtilt"],
        }
    )
    return rows, cells


def munich():
    folder = SHARED / "campaigns/munich-947"
    return pd.read_csv(folder / "readings.csv").drop(columns="rx_height_m"), pd.read_csv(folder / "cells.csv")


@cache
def metro():
    readings, cells = (
        pd.read_csv(SHARED / "campaigns/metro-2600" / n) for n in ("readings.csv.gz", "cells.csv")
    )
    power_dbm = readings.cell_id.map(cells.set_index("cell_id").rs_power_dbm)
    tilt_deg = cells.electrical_tilt_deg + cells.mechanical_tilt_deg
    return readings.assign(path_loss_db=power_dbm - readings.rsrp), cells.assign(tilt_deg=tilt_deg)


def load(name, seed=0):
    """`with_features` for a public campaign."""
    named = {"ota": ota, "recife": recife, "hills": hills, "munich": munich, "metro": metro}
    return with_features(*named[name](), seed)


def with_features(readings, cells, seed):
    """Readings from 50 m out, with the learners' features and both kinds of fold; and the cell table."""
    readings = readings.filter(["cell_id", "lat", "lon", "rx_height_m", "path_loss_db"]).reset_index(
        drop=True
    )
    cell = cells.set_index("cell_id").reindex(index=readings.cell_id, columns=[*cells.columns[1:]])
    cell = cell.reindex(columns=["lat", "lon", "height_m", "freq_mhz", "azimuth_deg", "tilt_deg"])
    cell = cell.reset_index(drop=True)
    bearing, _, distance_m = Geod(ellps="WGS84").inv(cell.lon, cell.lat, readings.lon, readings.lat)
    table = readings.assign(
        distance=distance_m,
        lg_d=np.log10(np.maximum(distance_m, 1) / 1000),
        sin=np.sin(np.radians(bearing)),
        cos=np.cos(np.radians(bearing)),
        x=(readings.lon - readings.lon.mean()) * 111_320 * np.cos(np.radians(readings.lat.mean())),
        y=(readings.lat - readings.lat.mean()) * 110_574,
        height=cell.height_m,
        freq=cell.freq_mhz,
        off_azimuth=np.abs((bearing - cell.azimuth_deg + 180) % 360 - 180).fillna(0),
        tilt=cell.tilt_deg.fillna(0),
        cell=pd.factorize(readings.cell_id)[0],
        site=cell.groupby(["lat", "lon"]).ngroup(),
    )
    table = table[table.distance >= 50].reset_index(drop=True)
    squares = table.groupby([table.x // 200, table.y // 200]).ngroup().to_numpy()
    random = np.random.default_rng(seed)
    table["areas"] = random.permutation(squares.max() + 1)[squares] % FOLDS
    table["sites"] = random.permutation(table.site.max() + 1)[table.site] % FOLDS
    return table, cells


FEATURES = ["lg_d", "sin", "cos", "x", "y", "height", "freq", "off_azimuth", "tilt", "cell"]


def features(rows):
    return rows[FEATURES + ["rx_height_m"] * ("rx_height_m" in rows)]


def forest(train, test):
    learner = RandomForestRegressor(60, min_samples_leaf=5, max_features=0.4, n_jobs=-1, random_state=0)
    return learner.fit(features(train), train.path_loss_db).predict(features(test))


def boosting(train, test):
    learner = HistGradientBoostingRegressor(max_iter=300, random_state=0)
    return learner.fit(features(train), train.path_loss_db).predict(features(test))


def hata_k_slope(train, test):
    """COST-231 Hata with an offset and a slope by least squares, and no antenna pattern."""

    def untuned(rows):
        lg_f, lg_h = np.log10(rows.freq), np.log10(np.maximum(rows.height, 1))
        mobile = (1.1 * lg_f - 0.7) * 1.5 - (1.56 * lg_f - 0.8)
        return 46.3 + 33.9 * lg_f - 13.82 * lg_h - mobile + (44.9 - 6.55 * lg_h) * rows.lg_d

    line = np.polyfit(train.lg_d, train.path_loss_db - untuned(train), 1)
    return (untuned(test) + np.polyval(line, test.lg_d)).to_numpy()


def held_out(table, folds, method, count=FOLDS):
    """Each reading's prediction by `method(train, test)`, made without its own fold, for the first `count` folds."""
    parts = []
    for fold in range(count):
        test = table[table[folds] == fold]
        parts.append(pd.DataFrame(method(table[table[folds] != fold], test)).set_axis(test.index))
    return pd.concat(parts).sort_index()


def rmse(table, predicted):
    return float(np.sqrt(np.mean((table.path_loss_db - predicted) ** 2)))
