"""One synthetic LTE drive, written in every format that can hold it, gives the same readings and the same k."""

import gzip
import json
import zipfile

import numpy as np
import pandas as pd
import pyogrio
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from pyproj import Transformer

import fieldfit
from synthetic import cost231, drive, network

SAME = ["lat", "lon", "cell_id", "site_id", "technology", "quantity", "level_dbm"]
K_DB, EIRP_DBM = 4.0, 32.0


def log_of(lat, lon, eci, seed):
    cells = network(technology="LTE", rs_power_dbm=EIRP_DBM, gain_dbi=0).assign(
        cell_id=str(eci), lat=lat, lon=lon
    )
    rows = drive(cells, 24, near_m=200, far_m=2000, seed=seed)
    log = rows[["lat", "lon"]].round(6).assign(rsrp=(EIRP_DBM - K_DB - rows.path_loss_db).round(2))
    times = pd.date_range("2026-03-14 09:00", periods=len(log), freq="20s")
    return cells, log.assign(time=times, cell_id=eci, technology="LTE")


def renamed(log, **columns):
    """A table whose headings hold these columns of the log, or else these values."""
    return pd.DataFrame(
        {name: log[own] if isinstance(own, str) and own in log else own for name, own in columns.items()}
    )


def as_text(log):
    stamp, eci = log.time.dt.strftime, int(log.cell_id[0])
    where = {"Latitude": "lat", "Longitude": "lon"}
    tables = {
        "plain": log,
        "opencellid": renamed(log, mcc=1, mnc=1, lac=7, cellid=f"{eci}.0", **where, signal="rsrp", act="LTE"),
        "hemispheres": log.drop(columns=["lat", "lon"]).assign(
            lat=abs(log.lat),
            NS=np.where(log.lat < 0, "S", "N"),
            lon=abs(log.lon),
            EW=np.where(log.lon < 0, "W", "E"),
        ),
        "vendor": renamed(
            log, **where, **{"LTE Serving RSRP [dBm]": "rsrp", "eNodeB": eci // 256, "Cell": eci % 256}
        ),
        "g-nettrack": renamed(
            log,
            Timestamp=stamp("%Y.%m.%d_%H.%M.%S"),
            **where,
            Node=eci // 256,
            CellID=eci % 256,
            NetworkTech="4G",
            Level="rsrp",
        ),
        "network-survey": renamed(log, deviceTime="time", **where, eci=eci, earfcn=1300, rsrp="rsrp"),
        "wigle": renamed(
            log,
            MAC=f"00101_7_{eci}",
            SSID="x",
            AuthMode="LTE;xx",
            FirstSeen="time",
            RSSI="rsrp",
            CurrentLatitude="lat",
            CurrentLongitude="lon",
            Type="LTE",
        ),
    }
    texts = {f"{name}.csv": table.to_csv(index=False) for name, table in tables.items()}
    rows = list(log.itertuples())
    place = [{"latitude": row.lat, "longitude": row.lon} for row in rows]
    heard = [{"ci": eci, "rsrp": row.rsrp, "registered": True} for row in rows]
    nemo = f'#FF,,,"2.27"\n#START,09:00:00.000,,"14.3.2026"\nCHI,09:00:00.000,,7,70003,2,5,1300,5,{eci}\n'
    for row in rows:
        nemo += f"GPS,{row.time:%H:%M:%S}.000,,{row.lon},{row.lat},8,0,1,9\n"
        nemo += f"CELLMEAS,{row.time:%H:%M:%S}.000,,7,0,1,7,0,70003,1300,5,-50,{row.rsrp},-9\n"
    return texts | {
        "preamble.csv": '"Setting:\t1";;\n' * 400 + log.to_csv(index=False, sep=";", decimal=","),
        "cellmapper.csv": "".join(f"{r.lat},{r.lon},5,1,1,7,{eci},{r.rsrp},LTE,LTE,1300,5\n" for r in rows),
        "nemo.nmf": nemo,
        "sigcap.txt": json.dumps(
            [{"location": p, "cell_info": [c]} for p, c in zip(place, heard, strict=True)]
        ),
        "lines.ndjson": "\n".join(
            json.dumps({"gps": p, "cells": [c | {"type": "LTE"}]}) for p, c in zip(place, heard, strict=True)
        ),
    }


def written(log, folder):
    for name, text in as_text(log).items():
        (folder / name).write_text(text, encoding="utf-16" if name == "vendor.csv" else "utf-8")
    (folder / "packed.csv.gz").write_bytes(gzip.compress(log.to_csv(index=False).encode()))
    log.astype({"cell_id": float}).to_parquet(folder / "floats.parquet")
    log.to_excel(folder / "book.xlsx", index=False, engine="xlsxwriter")
    own, shapes = log[["cell_id", "rsrp", "technology"]], folder / "shapes"
    shapes.mkdir()
    for name in ("a.geojson", "a.gpkg", "a.fgb", "shapes/a.shp"):
        crs = 3857 if name == "a.gpkg" else 4326
        points = shapely.to_wkb(
            shapely.points(*Transformer.from_crs(4326, crs, always_xy=True).transform(log.lon, log.lat))
        )
        values = [own[column].to_numpy() for column in own]
        pyogrio.raw.write(
            str(folder / name), points, values, list(own), crs=f"EPSG:{crs}", geometry_type="Point"
        )
    marks = "".join(
        "<Placemark><ExtendedData>"
        + "".join(f'<Data name="{name}"><value>{getattr(row, name)}</value></Data>' for name in own)
        + f"</ExtendedData><Point><coordinates>{row.lon},{row.lat}</coordinates></Point></Placemark>"
        for row in log.itertuples()
    )
    with zipfile.ZipFile(folder / "a.kmz", "w") as kmz, zipfile.ZipFile(folder / "shapes.zip", "w") as packed:
        kmz.writestr(
            "doc.kml", f'<kml xmlns="http://www.opengis.net/kml/2.2"><Document>{marks}</Document></kml>'
        )
        for part in shapes.iterdir():
            packed.write(part, part.name)
    return [*(file for file in sorted(folder.iterdir()) if file.is_file()), shapes / "a.shp"]


@settings(max_examples=3)
@given(
    lat=st.sampled_from([-33.45, 48.1]),
    lon=st.sampled_from([-70.66, 11.5]),
    eci=st.integers(70_000, 2**28 - 2),
    seed=st.integers(0, 99),
)
def test_the_same_readings(tmp_path_factory, lat, lon, eci, seed):
    _, log = log_of(lat, lon, eci, seed)
    expected = log.assign(cell_id=str(eci), site_id=str(eci // 256), quantity="rsrp", level_dbm=log.rsrp)
    files = written(log, tmp_path_factory.mktemp("formats"))
    assert len(files) == 21
    for file in files:
        found = fieldfit.read(file)
        # FlatGeobuf stores its features in the order of its index.
        tables = (
            own[SAME].round(6).sort_values(["lat", "lon"], ignore_index=True) for own in (found, expected)
        )
        pd.testing.assert_frame_equal(*tables, check_dtype=False, obj=file.name)
        assert "time" not in found or found.time.isna().all() or found.time.tolist() == log.time.tolist()


def test_the_same_k(tmp_path):
    cells, log = log_of(-33.45, -70.66, 1_280_257, 0)
    tables = [fieldfit.read(file).assign(route=file.name) for file in written(log, tmp_path)]
    # Each format is a route with points of its own, so one fit gives the k of each.
    result = fieldfit.tune(pd.concat(tables), cells, models=["cost231-hata"], tunings=["offset"], square_m=0)
    points = result.points.assign(k_db=lambda own: own.path_loss_db - cost231(own.distance_m))
    assert result.fit("cost231-hata", "offset").params["k_db"] == pytest.approx(K_DB, abs=0.02)
    assert points.groupby("route").k_db.mean().tolist() == pytest.approx([K_DB] * len(tables), abs=0.02)
