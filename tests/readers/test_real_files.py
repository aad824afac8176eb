"""Third-party files. Expected values are those in the files' own text."""

import numpy as np
import pandas as pd
import pytest

from fieldfit.errors import InputError
from fieldfit.readers import identify, read_antenna_table, read_cells, read_pattern
from fieldfit.schemas import READINGS


@pytest.fixture
def formats(shared):
    return shared / "formats"


def test_g_nettrack_rejects_its_stuck_and_sentinel_levels(read, formats):
    path = formats / "gnettrack/Orange_log.txt"
    result, raw = read(path), pd.read_csv(path, sep="\t", index_col=False)
    bad = raw[~raw.Level.between(-140, -44)]
    assert (bad.NetworkTech == "3G").sum() == 1401 and {-200, -340} <= set(bad.Level)
    assert result.rejected.line.tolist() == (bad.index + 2).tolist()
    good = raw.drop(bad.index)
    assert result.table.cell_id.tolist() == (good.Node * 256 + good.CellID).astype(str).tolist()
    np.testing.assert_array_equal(
        result.table[["lat", "lon", "level_dbm"]], good[["Latitude", "Longitude", "Level"]]
    )
    assert result.table.time[0] == pd.Timestamp("2025-07-18 22:11:08")
    READINGS.schema.validate(result.table)


def test_reworked_g_nettrack(read, formats):
    table = read(formats / "gnettrack/ucc_B_2020.01.16_12.10.03.csv").table
    assert (len(table), table.cell_id[0], table.level_dbm[0], table.lat[0]) == (
        384,
        "10805003",
        -100,
        51.886662,
    )


def test_nemo_phone(read, formats):
    result = read(formats / "nemo_nmf/phone_lte_umts_RYG0443_R3_R003.4.nmf")
    first, umts = result.table[:3], result.table[result.table.time == "2018-08-26 09:09:51.822"]
    assert first[["channel", "pci", "level_dbm"]].to_numpy().tolist() == [
        [125, 400, -79.2],
        [125, 98, -87],
        [125, 413, -92.7],
    ]
    assert (first.cell_id[0], first.lat[0], first.lon[0]) == ("13320452", 12.662198, 101.258652)
    assert umts.level_dbm.tolist() == [-47, -60.6, -63.5, -66.6] and set(umts.quantity) == {"rscp"}
    assert result.rejected.empty


def test_nemo_scanner_reads_reference_signal_scans_only(read, formats):
    table = read(formats / "nemo_nmf/scanner_RYG0443_R1_R003.5.nmf").table
    lte = table[(table.time == "2018-08-26 10:42:56.462") & (table.channel == 125)]
    assert dict(zip(lte.pci, lte.level_dbm, strict=True)) == {364: -58.5, 279: -71.2, 193: -73.6, 365: -79.3}
    assert table.iloc[0][["channel", "pci", "level_dbm"]].tolist() == [10563, 303, -46.4]


def test_expom_keeps_its_floor_and_forgets_a_stale_position(read, formats):
    result = read(formats / "expom_rf/Export_ID24180_2024-09-27_114946_CAL.csv")
    rms = result.table.query("trace == 'RMS'")
    bands, totals = rms.query("service != 'Total'"), rms.query("service == 'Total'")
    assert result.rejected.empty and len(bands) == 152 * 39 and bands.field_v_m.min() == 0.0019
    assert bands.iloc[0][["fmin_mhz", "fmax_mhz", "field_v_m"]].tolist() == [80.25, 115.25, 0.2254]
    assert (bands.lat[0], bands.lon[0]) == pytest.approx((40 + 44.7708 / 60, -73 - 59.8881 / 60))
    assert bands.time[0] == pd.Timestamp("2024-09-27 11:49:50")
    np.testing.assert_allclose(
        (bands.field_v_m**2).groupby(bands.line).sum() ** 0.5, totals.field_v_m, atol=1e-3
    )
    assert totals.lat.isna().sum() == 1


def test_fieldfox_skips_blank_traces(read, formats):
    table = read(formats / "keysight_fieldfox/TRACE1107202301.csv").table
    assert (len(table), set(table.trace), set(table.step_mhz)) == (1001, {"MAX"}, {0.4})
    assert (table.freq_mhz[1], table.level_dbm[1]) == (4100.4, -68.4767737756738)
    assert table.time[0] == pd.Timestamp("2023-07-11 05:47:52")


@pytest.mark.parametrize(
    "name", ["gnettrack/Orange_log_events.txt", "keysight_fieldfox/Sample_IL_RL.csv", "srtm/N44W072.hgt"]
)
def test_what_is_no_measurement_is_named(read, formats, name):
    assert identify(formats / name) == "other"
    assert "not a measurement" in read(formats / name).notes


def test_tracks(read, formats):
    gpx, nmea = formats / "gpx/around-visnjan-with-car.gpx", formats / "nmea/gpsbabel_track.nmea"
    assert len(read(gpx).table) == gpx.read_text().count("<trkpt")
    assert read(gpx).table.iloc[0].tolist()[1:] == [
        pd.Timestamp("2020-12-18 06:15:50"),
        45.2735188510,
        13.7142099626,
    ]
    fix = read(nmea).table.iloc[0]
    assert fix.time == pd.Timestamp("2004-08-07 03:29:08.379")
    assert (fix.lat, fix.lon) == pytest.approx((42 + 31.8291 / 60, -88 - 7.3033 / 60))


def test_patterns(formats):
    tilted = read_pattern(formats / "antenna_msi/kathrein_742215/742215_1855_X_CO_P45_06T.msi")
    assert (tilted.vertical_db[0], tilted.vertical_db[6], tilted.electrical_tilt_deg) == (13.94, 0, 6)
    gains = {path.name[:4]: read_pattern(path).gain_dbi for path in (formats / "antenna_msi").glob("*.*")}
    assert gains == pytest.approx({"AMB4": 16.46 + 2.15, "B800": 13.6 + 2.15, "anon": 7.69 + 2.15})


def test_the_srm_workbook_needs_its_unit(read, formats):
    path = formats / "narda_srm3006_derived/kt_square_anonymized.xlsx"
    with pytest.raises(InputError, match="unit"):
        read(path)
    table = read(path, unit="V/m").table
    assert len(table) == 86 * 6
    assert table.iloc[0][["point_id", "service", "fmin_mhz", "field_v_m"]].tolist() == [
        "KT001",
        "LTE800",
        791,
        0.8580885958920559,
    ]


def test_ota_from_csv_and_workbook(read, shared):
    text = read(shared / "campaigns/ota-1800/dataset.csv", distance_unit="m").table
    book = read(shared / "campaigns/ota-1800/mmc2.xlsx").table
    assert len(text) == 3616 and book.route.value_counts(sort=False).tolist() == [937, 1229, 1450]
    assert sorted(zip(text.distance_m, text.path_loss_db, strict=True)) == sorted(
        zip(book.distance_m, book.path_loss_db, strict=True)
    )


def test_recife(read, shared):
    folder = shared / "campaigns/recife-centre-1800"
    table = read(folder / "measurements.csv", columns={"path_loss_db": "PLreal"}).table
    assert (len(table), table.cell_id[0], table.path_loss_db[0]) == (9308, "BTS_01", 138.3)
    cells = read_cells(folder / "BTSs_Data.csv")
    assert identify(folder / "BTSs_Data.csv") == "cells"
    assert cells.freq_mhz.tolist() == [1835.2, 1840.8, 1864, 1836]
    assert cells.iloc[0][["height_m", "azimuth_deg", "tilt_deg", "eirp_dbm"]].tolist() == [41, 220, 8, 70.1]


def test_hills_reads_whole(read, shared):
    for path in sorted((shared / "campaigns/hills-2600/cells").glob("*.csv"))[::6]:
        table = read(path, epsg=32648).table
        np.testing.assert_array_equal(table.level_dbm, pd.read_csv(path).RSRP)
        assert table.lat.between(30, 32).all() and set(table.quantity) == {"rsrp"}


def test_powder_loses_only_its_two_dead_receivers(read, shared):
    columns = {"lat": "tx_x_coord", "lon": "tx_y_coord"}
    path = shared / "campaigns/powder-462/single_tx.csv"
    result = read(path, columns=columns, missing=-101, cell_columns=["*-b210", "*-comp"])
    assert set(result.rejected.text.str.partition(" ")[0]) == {"cellsdr1-smt-comp", "cellsdr1-hospital-comp"}
    assert (
        len(result.table) + len(result.rejected)
        == (pd.read_csv(path).filter(regex="b210|comp") != -101).sum().sum()
    )


def test_the_papers_tables(read, shared):
    near = read(shared / "tables/near-antenna-readings.csv").table
    assert near.iloc[0][["point_id", "service", "field_v_m"]].tolist() == [
        "BS1/1.1",
        "GSM900",
        pytest.approx(0.1788),
    ]
    assert {"BS3/1.1", "BS3/1.10"} <= set(near.point_id)
    assert len(read(shared / "tables/campus-survey.csv").table) == 15
    antenna = read_antenna_table(shared / "tables/omnilog-90200-antenna-factor.csv")
    assert antenna.gain_dbi[0] == pytest.approx(20 * np.log10(700) - 30.13 - 29.77, abs=0.01)
