import numpy as np
import pandas as pd
import pytest

from fieldfit.errors import InputError
from fieldfit.readers import ReadOptions, read_cells, receive_chain


def test_ids_stay_as_typed_and_every_column_is_there(samples):
    cells = read_cells(samples / "cells.csv")
    assert cells.cell_id.tolist() == ["007", "1.10"] and cells.line.tolist() == [2, 3]
    assert cells.shape[1] == 27 and cells.technology.isna().all() and cells.pci.isna().all()


def test_power_tilt_and_frequency_are_worked_out(write):
    cells = read_cells(
        write(
            "Cell;Height;EARFCN;Power (W);Gain (dBd);Feeder loss;ERP (dBW);M-Tilt;E-Tilt;Azimuth;SCS\n"
            "A;0;6300;20;15;3;;2;4,5;omni;15\nB;30;1575;;;;30\n"
        )
    )
    assert cells.eirp_dbm.tolist() == pytest.approx([43.0103 + 17.15 - 3, 62.15])
    assert cells.freq_mhz.tolist() == [806, 1842.5] and set(cells.technology) == {"LTE"}
    np.testing.assert_array_equal(
        cells[["tilt_deg", "azimuth_deg", "subcarrier_khz"]], [[6.5, np.nan, 15], [np.nan] * 3]
    )


def test_projected_cells(write):
    cells = read_cells(
        write("Cell Index,Cell X,Cell Y,Height,Frequency Band\n1,500000,0,30,2585.0\n"),
        ReadOptions(epsg=32648),
    )
    assert cells.iloc[0][["lat", "lon", "freq_mhz"]].tolist() == pytest.approx([0, 105, 2585])


def test_all_faults_come_in_one_message(write):
    text = "cell_id,lat,lon,height_m,freq_mhz\nA,95,32,-3,900\nB,40,32,30,\nC,40,32,30,900\nC,40,32,31,900\n"
    with pytest.raises(InputError, match=r"(?s)line 2: .*lat.*height_m.*line 3: freq_mhz.*line 5: .*earlier"):
        read_cells(write(text))


def test_a_power_without_a_unit_is_not_guessed(write):
    with pytest.raises(InputError, match="'power' states no unit"):
        read_cells(write("cell_id,height_m,freq_mhz,power\nA,30,900,40\n"))


def test_the_receive_chain(write, tmp_path):
    write("Frequency (GHz);Gain (dBi)\n2;5\n1;3\n", "antenna.csv")
    assert receive_chain(ReadOptions(), tmp_path) is None
    assert receive_chain(ReadOptions(antenna_gain_dbi=2), tmp_path).isotropic_dbm(-80, 900) == -82
    chain = receive_chain(ReadOptions(antenna_table="antenna.csv", cable_loss_db=1.5), tmp_path)
    assert chain.isotropic_dbm(-80, 1500) == -82.5


AZENQOS = "SYSTEM\tSITE\tLAT\tLON\tCELL_NAME\tDIR\tANT_BW\tEARFCN\tPCI\nLTE\tS1\t48.1\t11.5\tS1_1\t130\t65\t1300\t11\n"


def test_a_table_without_heights_takes_the_default(write):
    with pytest.raises(InputError, match=r"no column height_m.*default_height_m"):
        read_cells(write(AZENQOS))
    cells = read_cells(write(AZENQOS), ReadOptions(default_height_m=25))
    assert cells.iloc[0][["height_m", "azimuth_deg", "h_beamwidth_deg"]].tolist() == [25, 130, 65]
    assert "default_height_m" in " ".join(cells.attrs["notes"])


def test_tems_tells_the_technology_by_the_channel_that_is_filled(write):
    cells = read_cells(
        write(
            "55 TEMS_-_Cell_names\nCELL\tLAT\tLON\tANT_DIRECTION\tANT_HEIGHT\tANT_TILT\tARFCN\tBSIC\tUARFCN\tSC\n"
            "G\t48.1\t11.5\t10\t30\t4\t20\t11\t\t\nU\t48.1\t11.5\t130\t30\t6\t\t\t10700\t205\n"
        )
    )
    assert cells[["technology", "freq_mhz", "pci", "azimuth_deg", "tilt_deg"]].to_numpy().tolist() == [
        ["GSM", 939, 11, 10, 4],
        ["UMTS", 2140, 205, 130, 6],
    ]
    assert "'ANT_HEIGHT' states no unit and was read as metres" in " ".join(cells.attrs["notes"])


def test_atoll(samples):
    cell = read_cells(samples / "atoll_transmitters.csv").iloc[0]
    names = ["electrical_tilt_deg", "tilt_deg", "power_dbm", "feeder_loss_db", "freq_mhz", "bandwidth_mhz"]
    assert cell[names].tolist() == [4, 6, 46, 3, 1815, 20]


def test_channels_of_american_gsm_and_of_the_newer_lte_bands(write):
    text = "cell_id,height_m,technology,channel\nA,30,GSM1900,661\nB,30,PCS,661\nC,30,LTE,69900\n"
    assert read_cells(write(text)).freq_mhz.tolist() == [1960, 1960, 1475.4]


def test_a_height_above_the_sea_is_refused_by_name(write):
    with pytest.raises(InputError, match="above the sea"):
        read_cells(write("cell_id,Height (m ASL),freq_mhz\nA,930,900\n"))


def test_sectors_numbered_at_each_site_and_power_in_tenths(write):
    text = "SiteID,Sector_ID,height_m,EARFCN,RS Power(0.1dBm)\nA,1,30,1300,152\nB,1,30,1300,182\n"
    cells = read_cells(write(text))
    assert cells.cell_id.tolist() == ["A/1", "B/1"] and cells.rs_power_dbm.tolist() == pytest.approx(
        [15.2, 18.2]
    )


def test_bare_heights_that_could_be_feet_are_a_warning(write):
    path = write("cell_id,Height,freq_mhz\nA,98,900\n")
    assert "read as metres" in read_cells(path).attrs["warnings"][0]
    cells = read_cells(path, ReadOptions(columns={"height_ft": "Height"}))
    assert cells.height_m[0] == pytest.approx(29.87, abs=0.01) and not cells.attrs["warnings"]


KNOWN = pd.DataFrame(
    {"cell_id": ["A", "B"], "height_m": [30, 25], "freq_mhz": [1815, 806], "technology": "LTE"}
)


def test_a_known_cell_need_state_only_what_changes(write):
    cells = read_cells(write("cell_id,tilt_deg\nB,6\n"), ReadOptions(default_height_m=10), KNOWN)
    assert cells[["height_m", "freq_mhz", "tilt_deg"]].to_numpy().tolist() == [[25, 806, 6]]
    cells = read_cells(write("cell_id,height_m,channel\nA,,6200\nB,40,\n"), known=KNOWN)
    assert cells[["height_m", "freq_mhz"]].to_numpy().tolist() == [[30, 796], [40, 806]]


def test_an_unknown_cell_must_state_all(write):
    with pytest.raises(InputError, match=r"line 3: .*height_m"):
        read_cells(write("cell_id,tilt_deg\nA,6\nC,6\n"), known=KNOWN)
