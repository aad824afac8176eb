"""Exports of drive-test tools. The headings follow the tools; the values are synthetic."""

import numpy as np
import pandas as pd
import pytest

from fieldfit.errors import InputError
from fieldfit.readers.tables.headings import meaning


def rows(table, *names):
    return table[list(names)].astype(object).where(table[list(names)].notna(), None).to_numpy().tolist()


@pytest.mark.parametrize(
    ("heading", "name", "technology", "role", "index"),
    [
        ("5G KPI PCell RF Serving SS-RSRP [dBm]", "level_dbm", "NR", "serving", None),
        ("Call & LTE KPI PCell Serving EARFCN(DL)", "channel", "LTE", "serving", None),
        ("LTE KPI SCell[2] RSRP[dBm]", "level_dbm", "LTE", "secondary", 2),
        ("Neighbor Cell RSRP (dBm): N3", "level_dbm", None, "neighbour", 3),
        ("All-Sc Best Aggr Ec (dBm)[4]", "level_dbm", None, "ranked", 4),
        ("RxLev (Sub) (dBm)", "level_dbm", None, "", None),
        ("2. best RSCP", "level_dbm", None, "ranked", 2),
        ("nr_ssRsrq", "rsrq_db", "NR", "", None),
        ("Serving Cell RS SINR (dB)", "sinr_db", None, "serving", None),
        ("PCI-5G", "pci", "NR", "", None),
        ("All-Latitude", "lat", None, "", None),
    ],
)
def test_a_heading_is_taken_apart(heading, name, technology, role, index):
    found = meaning(heading)
    assert (found.term.name, found.tag.technology, found.tag.role, found.tag.index) == (
        name,
        technology,
        role,
        index,
    )


@pytest.mark.parametrize(
    "heading",
    ["RSRP threshold", "Predicted RSRP", "RSRP Rx1", "csi_rsrp", "sender lat", "Serving Cell Latitude",
     "Battery level", "UL EARFCN", "PCI mod 3"],
)  # fmt: skip
def test_a_heading_about_something_else_is_not_read(heading):
    assert meaning(heading) is None


def test_a_cells_own_level_beats_the_carriers(read, samples):
    result = read(samples / "umts_layer1.csv")
    found = rows(result.table, "line", "level_dbm", "pci", "channel", "cell_id", "neighbour")
    assert found[:2] == [[2, -70.4, 101, 10700, None, 0], [2, -92.1, 205, 10700, None, 1]]
    assert found[6:8] == [[5, -75, 101, 10700, "5550001", 0], [5, -79.5, 205, 10700, None, 0]]
    assert len(found) == 12 and set(result.table.quantity) == {"rscp"}
    assert result.batches[0].metadata["unused_columns"] == ["Sequence No", "Rx Power (dBm)"]


def test_a_stated_cell_is_not_given_to_its_neighbours(read):
    text = "RSRP,PCI,Neighbor RSRP 1,Neighbor PCI 1,distance_m\n-80,1,-90,2,500\n-81,1,-91,,600\n"
    result = read(text, cell_id="A")
    assert rows(result.table, "cell_id", "distance_m") == [["A", 500], [None, None], ["A", 600]]
    assert "does not identify" in result.reasons[3]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (
            "Lon,Lat,5G KPI PCell RF Serving PCI,5G KPI PCell RF Frequency [MHz],"
            "5G KPI PCell RF Serving SS-RSRP [dBm],"
            "LTE KPI PCell Serving PCI,LTE KPI PCell Serving EARFCN(DL),LTE KPI PCell Serving RSRP[dBm]\n"
            "11.5,48.1,77,3650.4,-85.2,9,1300,-70",
            [["NR", 77, 3650.4, -85.2], ["LTE", 9, 1815, -70]],
        ),
        (
            "Serving PCI,Serving RSRP,Serving DL EARFCN,Listed PCI,Listed RSRP,Detected PCI,Detected RSRP\n"
            "5,-80,1300,6,-90,7,-91",
            [["LTE", 5, 1815, -80], ["LTE", 6, 1815, -90], ["LTE", 7, 1815, -91]],
        ),
        ("Lon.;Lat.;1. best RSRP;Ch;PCI\n11,5;48,1;-85,2;1300;77", [["LTE", 77, 1815, -85.2]]),
        (
            "1. best RSRP,Ch,PCI,1. best Rx Level,ARFCN,BSIC,1. best RSCP,SC,1. best SS-RSRP,NR-ARFCN,PCI-5G\n"
            "-85,1300,77,,,,,,-99,636666,900\n,10700,,-60,20,11,-70,205,,,",
            [
                ["LTE", 77, 1815, -85],
                ["NR", 900, 3549.99, -99],
                ["GSM", 11, 939, -60],
                ["UMTS", 205, 2140, -70],
            ],
        ),
        (
            "1. best RSRP,Ch,PCI,2. best RSRP,Ch,PCI\n-85,1300,77,-90,6300,78",
            [["LTE", 77, 1815, -85], ["LTE", 78, 806, -90]],
        ),
        (
            "Serving Cell RSRP (dBm),Serving Cell Identity,Serving Cell DL EARFCN,Neighbor Cell RSRP (dBm): N1,"
            "Neighbor Cell Identity: N1,Neighbor Cell DL EARFCN: N1\n-80,5,1300,-90,6,6300",
            [["LTE", 5, 1815, -80], ["LTE", 6, 806, -90]],
        ),
        (
            "RxLev (Full) (dBm),RxLev (Sub) (dBm),BCCH,BSIC,Neighbor RxLev (dBm)(0),Neighbor BCCH(0)\n"
            "-75,-70,20,11,-90,25",
            [["GSM", 11, 939, -70], ["GSM", None, 940, -90]],
        ),
    ],
)
def test_each_level_gets_its_own_technology_code_and_frequency(read, text, expected):
    assert rows(read(text).table, "technology", "pci", "freq_mhz", "level_dbm") == expected


def test_a_scanners_list(read):
    pairs = "".join(f"\tAll-Scanned ARFCN[{i}]\tAll-Scanned RxLev (dBm)[{i}]" for i in range(3))
    text = f"Time\tCell Id\tAll-Latitude\tAll-Longitude{pairs}\n"
    text += "10:00:01.10\t7\t48.1\t11.5\t10\t-101\t11\t-72\t12\t-88\n"
    result = read(text + "10:00:02.10\t7\t48.2\t11.5\t\t\t\t\t\t\n")
    assert rows(result.table, "lat", "channel", "level_dbm") == [
        [48.1, 10, -101],
        [48.1, 11, -72],
        [48.1, 12, -88],
    ]
    assert "cell_id" not in result.table and result.reasons == {3: "no reading in this row"}


def test_lte_and_nr_side_by_side_under_a_unix_date(read):
    result = read(
        "Time,rsrp(dBm),rsrq(dB),rssi(dBm),nr_rsrp(dBm),nr_rsrq(dB)\n"
        "Thu Mar 21 10:00:01 UTC 2024,-101,-12,-70,-85,-11\nThu Mar 21 10:00:10 CET 2024,-103,-13,-70,0,0\n"
    )
    assert rows(result.table, "technology", "level_dbm", "rsrq_db") == [
        ["LTE", -101, -12],
        ["NR", -85, -11],
        ["LTE", -103, -13],
    ]
    assert result.table.time.dt.hour.tolist() == [10, 10, 9] and list(result.reasons) == [3]


def test_one_column_serves_the_technologies_that_have_none(read, samples):
    table = read(samples / "tower_collector.csv").table
    assert rows(table, "technology", "quantity", "level_dbm", "pci", "timing_advance")[1:] == [
        ["LTE", "rsrp", -87, 77, 3],
        ["GSM", "rxlev", -73, None, 1],
        ["UMTS", "rscp", -90, 205, None],
    ]
    assert table.time[0] == pd.Timestamp("2024-03-21 10:00:01")


@pytest.mark.parametrize("columns", [{}, {"level_dbm": "nr_ssRsrp"}])
def test_a_level_keeps_its_quantity_however_it_is_mapped(read, columns):
    table = read(
        "timestamp,mobileRx,nr_ssRsrp\n2024-03-21 10:00:01.100 EST,1000,-85\n", columns=columns
    ).table
    assert rows(table, "technology", "quantity", "level_dbm") == [["NR", "rsrp", -85]]
    assert table.time[0] == pd.Timestamp("2024-03-21 15:00:01.1")


def test_the_receivers_position_is_taken_and_not_the_senders(read):
    table = read(
        "sender lat,sender long,rx lat,rx long,rx snr,rx rssi\n48.1,11.5,48.101,11.501,8.5,-85\n"
    ).table
    assert rows(table, "lat", "lon", "level_dbm", "sinr_db") == [[48.101, 11.501, -85, 8.5]]


def test_a_value_that_is_a_known_word_makes_no_row_of_headings(read):
    path = "tests.download.environment."
    text = f"version,{path}location.lat,{path}location.lon,{path}cell_signal.strength,{path}type\n"
    assert read(text + "2.0.1,48.1,11.5,-71,cell\n" * 3).table.line.tolist() == [2, 3, 4]
    with pytest.raises(InputError, match="no row of known headings"):
        read("q,r,s,t\n1,2,-71,cell\n1,3,-72,cell\n")


def test_a_cell_numbered_within_its_enodeb_gets_its_eci(read):
    table = read("eNodeB-ID,cellID,EARFCN,RSRP\n1000,1,1300,-80\n1001,1,1300,-81\n").table
    assert table.cell_id.tolist() == ["256001", "256257"]


def test_rival_levels_are_not_both_read(read):
    with pytest.raises(InputError, match="could each be level_dbm"):
        read("lat,lon,RSRP_before,RSRP_after\n1,2,-80,-90\n")


def test_a_placeholder_for_quality_costs_no_reading(read):
    table = read("rsrp,rsrq,sinr,ta\n-80,2147483647,x,-1\n-81,-9,12.5,4\n").table
    np.testing.assert_array_equal(
        table[["rsrq_db", "sinr_db", "timing_advance"]], [[np.nan] * 3, [-9, 12.5, 4]]
    )


def test_g_nettrack_neighbours(read):
    text = (
        "Timestamp,Longitude,Latitude,Node,CellID,LAC,NetworkTech,Level,Qual,SNR,TA,ARFCN,PSC,Mine,"
        "NTech1,NCellid1,NLAC1,NCell1,NARFCN1,NRxLev1,NQual1,NTech2,NCellid2,NLAC2,NCell2,NARFCN2,NRxLev2\n"
        "2025.07.18_22.11.08,11.5,48.1,21,11,7,4G,-81,-8,3.5,2,1300,325,-60,4G,0,0,12,6300,-95,-15,2G,44,7,0,20,-70\n"
        "2025.07.18_22.11.09,11.5,48.1,21,11,7,4G,-82,-8,3.5,2,1300,325,-61\n"
    )
    names = (
        "line",
        "neighbour",
        "cell_id",
        "site_id",
        "pci",
        "freq_mhz",
        "level_dbm",
        "rsrq_db",
        "timing_advance",
    )
    assert rows(read(text).table, *names) == [
        [2, 0, "5387", "21", 325, 1815, -81, -8, 2],
        [2, 1, None, None, 12, 806, -95, -15, None],
        [2, 1, "7-44", None, None, 939, -70, None, None],
        [3, 0, "5387", "21", 325, 1815, -82, -8, 2],
    ]
    assert read(text, columns={"level_dbm": "Mine"}).table.level_dbm[0] == -60


def test_cellmapper(read, samples):
    table = read(samples / "cellmapper.csv").table
    assert table.level_dbm.tolist() == [-85, -87, -90, -88, -84]
    assert rows(table, "line", "lat", "cell_id", "site_id", "freq_mhz", "pci", "quantity")[0] == [
        *(1, 48.10001, "256001", "1000", 1815, 77, "rsrp")
    ]


def test_cellmapper_with_a_bad_first_row_and_rows_without_a_channel(read, samples):
    text = "48.1,11.5,,1,1,100,7,x,GSM,EDGE\n48.1,11.5,520,1,1,100,7,-70,GSM,EDGE\n"
    result = read(text + (samples / "cellmapper.csv").read_text())
    assert list(result.reasons) == [1]
    assert rows(result.table, "cell_id", "channel")[:2] == [["100-7", None], ["256001", 1300]]


def test_sigcap(read, samples):
    table = read(samples / "sigcap_record.txt").table
    assert rows(table, "technology", "cell_id", "pci", "level_dbm", "neighbour", "lon") == [
        ["LTE", "256001", 77, -85, 0, 11.50001],
        ["LTE", None, 78, -97, 1, 11.50001],
    ]
    assert table.time[0] == pd.Timestamp("2024-03-21 09:00:01")


def test_nr_bands_are_columns_like_any_other(read):
    table = read("point_id,n28 (V/m),n1 (V/m),n258 (V/m)\nP1,20,20,1\n").table
    assert rows(table, "fmin_mhz", "fmax_mhz") == [[758, 803], [2110, 2170], [24250, 27500]]
