"""Habits of real exports, each in a small synthetic file."""

import json
import re
import tomllib

import numpy as np
import pandas as pd
import pytest

from fieldfit.errors import InputError
from fieldfit.readers import ReadOptions, read_cells
from fieldfit.readers.equipment import with_sites


def rows(table, *names):
    return [[None if pd.isna(value) else value for value in row] for row in table[list(names)].to_numpy()]


def clocks(*texts):
    return "Time,lat,lon,RSRP\n" + "".join(f"{text},48.1,11.5,-80\n" for text in texts)


def test_a_drive_keeps_its_clock_without_a_date(read):
    result = read(clocks("10:00:01.10", "??:??:??", "10:00:03.00"))
    assert rows(result.table, "time") == [
        [np.datetime64("1970-01-01T10:00:01.1")],
        [None],
        [np.datetime64("1970-01-01T10:00:03")],
    ]
    assert "no date" in result.notes


def test_the_setting_date_gives_the_day_and_midnight_the_next(read):
    table = read(clocks("23:59:59", "00:00:01"), date="2026-05-22", time_zone="+02:00").table
    assert table.time.astype(str).tolist() == ["2026-05-22 21:59:59", "2026-05-22 22:00:01"]


def test_levels_that_wait_for_a_track_need_their_date(read):
    text = "Time,RSRP\n10:00:01,-80\n"
    assert "time" not in read(text).table and "time" in read(text, date="2026-05-22").table


@pytest.mark.parametrize(
    ("seconds", "milliseconds"),
    [(("01.5", "01.80", "01.760"), [5, 80, 760]), (("01.5", "01.76", "01.805"), [500, 760, 805])],
)
def test_milliseconds_without_leading_zeros_show_in_the_order(read, seconds, milliseconds):
    table = read(clocks(*(f"2026-05-22 10:00:{text}" for text in seconds))).table
    assert (table.time.dt.microsecond // 1000).tolist() == milliseconds


@pytest.mark.parametrize(
    "text", ["22/05/2026 9:58:22 p. m.", "9:58:22 p. m. 22/05/2026", "22-05-2026_21:58:22:000"]
)
def test_further_spellings_of_a_time(read, text):
    assert read(clocks(text)).table.time[0] == pd.Timestamp("2026-05-22 21:58:22")


GNETTRACK = (
    "Timestamp,Latitude,Longitude,Node,CellID,NetworkTech,Level,ARFCN,PSC,"
    "SecondCell_NODE,SecondCell_CELLID,SecondCell_RSRP,SecondCell_PSC,SecondCell_ARFCN\n"
    "2026.05.22_10.00.01,48.1,11.5,"
)
ANCHOR = ["LTE", -85, "256001", 1815, 77]


@pytest.mark.parametrize(
    ("row", "expected"),
    [
        ("1000,1,5G,-101,1300,77,1000,1,-85,77,1300", [["NR", -101, None, None, None], ANCHOR]),
        ("1000,1,5G,-101,633984,601,1000,1,-85,77,1300", [["NR", -101, None, 3509.76, 601], ANCHOR]),
        ("5000,3,5G,-101,633984,601,,,,,", [["NR", -101, "5000-3", 3509.76, 601]]),
        ("262143,8191,4G,-85,1300,77,,,,,", [["LTE", -85, None, 1815, 77]]),
    ],
)
def test_g_nettrack_gives_no_level_to_another_cell(read, row, expected):
    table = read(f"{GNETTRACK}{row}\n").table
    assert rows(table, "technology", "level_dbm", "cell_id", "freq_mhz", "pci") == expected


@pytest.mark.parametrize("columns", ["CI,NCI,RSRP,SS_RSRP", "CI,NCI,RSRP,Speed"])
def test_a_column_of_placeholders_is_no_identity(read, columns):
    assert read(f"lat,lon,{columns}\n48.1,11.5,256001,-1,-85,\n").table.cell_id.tolist() == ["256001"]


def test_tems_identity_in_parts_and_beams(read):
    table = read(
        "Latitude,Longitude,Technology,Cell Identity (eNB Part),Cell Identity (Cell Part),Serving Cell RSRP (dBm),"
        "Serving Cell DL EARFCN,Serving Cell Identity,Serving Beam 1 Cell Identity,Serving Beam 1 NRARFCN DL,"
        "Serving Beam 1 SSB RSRP (dBm)\n48.1,11.5,NR,1000,1,-85,1300,77,601,633984,-99\n"
    ).table
    assert rows(table, "technology", "level_dbm", "cell_id", "freq_mhz", "pci") == [
        ANCHOR,
        ["NR", -99, None, 3509.76, 601],
    ]


def test_a_role_in_brackets_is_no_unit_and_a_phones_loss_no_reading(read):
    table = read(
        "Latitude,Longitude,RSRP (NR SpCell),Physical cell identity (NR SpCell),Pathloss (NR SpCell),"
        "RSRP (NR neighbor),Physical cell identity (NR neighbor)\n48.1,11.5,-85,41,110,-104,61\n"
    ).table
    assert rows(table, "level_dbm", "pci", "neighbour") == [[-85, 41, 0], [-104, 61, 1]]
    assert "path_loss_db" not in table


def test_a_neighbour_on_its_own_channel_has_its_own_frequency(read):
    table = read(
        "lat,lon,lte_primary_ci,lte_primary_pci,lte_primary_freq_mhz,lte_primary_rsrp_dbm,"
        "lte_other1_pci,lte_other1_earfcn,lte_other1_rsrp_dbm\n48.1,11.5,NaN,77,1815,-85,78,6300,-95\n"
    ).table
    assert rows(table, "cell_id", "freq_mhz", "neighbour") == [[None, 1815, 0], [None, 806, 1]]


def test_sigcap_without_an_iso_time(read):
    record = {
        "datetime": {"date": "20260522", "time": "100001020", "zone": "-0500"},
        "location": {"latitude": 48.1, "longitude": 11.5},
        "cell_info": [{"pci": 77, "rsrp": -85, "width": 20000}, {"pci": 78, "rsrp": -95, "width": 0}],
    }
    table = read(json.dumps(record)).table
    assert (table.time[0], table.neighbour.tolist()) == (pd.Timestamp("2026-05-22 15:00:01.020"), [0, 1])


@pytest.mark.parametrize(("other", "is_warned"), [("sender", True), ("cell", False)])
def test_the_end_that_moves_is_named(read, other, is_warned):
    text = f"{other} lat,{other} long,rx lat,rx long,rssi\n48.11,11.51,48.1,11.5,-85\n48.12,11.52,48.1,11.5,-95\n"
    warnings = " ".join(read(text).batches[0].metadata.get("warnings", ()))
    assert ('lat = "sender lat" and [input.columns] lon = "sender long"' in warnings) == is_warned


def proposed(refusal):
    return [tomllib.loads(line) for line in re.findall(r'\w+ = "[^"]+"', str(refusal.value))]


@pytest.mark.parametrize(
    ("text", "settings"),
    [
        ("lat,lon,S_Lat,Empfang\n1,2,-31.9,-80\n", [{"level_dbm": "Empfang"}]),
        ("point_id,field\nP1,-3\n", [{"unit": "dBµV/m"}, {"unit": "dBm"}]),
        ("lat,lon,technology,frequency,RSRP\n1,2,LTE,1.8,-80\n", [{"freq_unit": "GHz"}]),
        ("cell_id,height_m,freq_mhz,azimuth,power\nA,30,900,0,400\n", [{"power_w": "power"}]),
        ("cell_id,height_m,azimuth,Channel Number\nA,30,0,6200\n", [{"technology": "LTE"}]),
    ],
)
def test_a_unit_is_proposed_only_if_it_gives_sense(read, text, settings):
    with pytest.raises(InputError) as refusal:
        read(text)
    assert proposed(refusal) == settings


ATOLL = "Site;Transmitter;Active;DX (m);DY (m);Height (m);Azimuth (°);Frequency Band"
TRANSMITTERS = ("S1;A;True;0;0;30;0;GSM 900 Lean", "S1;B;True;0;111.2;30;90;E-UTRA Band 20 (791MHz)")
INACTIVE = "S1;C;False;0;0;30;180;"


def atoll(write, *lats):
    lines = [f"{row};{lat};11" for row, lat in zip(TRANSMITTERS, lats, strict=True)]
    return write("\n".join([f"{ATOLL};Latitude;Longitude", *lines, f"{INACTIVE}900;{lats[0]};11"]))


def test_atoll_leaves_out_inactive_cells_and_moves_offset_ones(write):
    cells = read_cells(atoll(write, 48, 48))
    assert rows(cells, "cell_id", "freq_mhz") == [["A", 942.5], ["B", 806]]
    assert cells.lat.tolist() == pytest.approx([48, 48.001], abs=1e-6)
    assert "not active were left out: C" in cells.attrs["warnings"][0]
    kept = read_cells(atoll(write, 48, 48), ReadOptions(columns={"active": "", "dx": "", "dy": ""}))
    assert kept.lat.tolist() == [48, 48, 48]


def test_an_offset_is_not_added_twice(write):
    assert read_cells(atoll(write, 48, 48.001)).lat.tolist() == [48, 48.001]


def test_an_offset_waits_for_the_table_of_sites(write):
    cells = read_cells(write("\n".join([ATOLL, *TRANSMITTERS, INACTIVE])))
    sites = write("Name;Latitude;Longitude\nS1;48;11\n", "sites.csv")
    assert with_sites(cells, [(sites, ReadOptions())]).lat.tolist() == pytest.approx([48, 48.001], abs=1e-6)


def test_cells_by_position_with_a_default_height(read):
    columns = {"technology": 1, "cell_id": 2, "lat": 3, "lon": 4, "channel": 5}
    table = read("2G;1001;48.1;11.5;20\n2G;1002;48.2;11.5;25\n", columns=columns, default_height_m=30).table
    assert rows(table, "cell_id", "freq_mhz", "height_m") == [["1001", 939, 30], ["1002", 940, 30]]


FSH = "Name;Sweep\nInstrument;FSH8 - 1/2\nMeas Mode;Spectrogram\nRBW;300000;Hz\nTrace Mode;Clear / Write\n"


def test_each_sweep_of_a_spectrogram_has_its_time(read):
    result = read(
        FSH + "Frequency [Hz];Magnitude [dBm]\n935000000;-60,5\n935100000;-61,5\n\n"
        "Timestamp (Absolute);10:00:01 22.05.2026;10:00:02 22.05.2026;\nTimestamp (Relative);00:00:01:000;0\n"
        "Frequency [Hz];Magnitude [dBm];Magnitude [dBm];\n935000000;-70,5;-80,5;\n935100000;-71,5;-81,5;\n"
    )
    table = result.table[2:]
    assert table.level_dbm.tolist() == [-70.5, -71.5, -80.5, -81.5] and result.rejected.empty
    assert table.time.dt.second.tolist() == [1, 1, 2, 2] and set(table.trace) == {"ACT"}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (FSH + "Time [s];Magnitude [dBm]\n0;-60\n", r"no line 'Frequency \[Hz\]'.*its mode is Spectrogram"),
        (FSH + "Frequency [Hz];Magnitude [dBm]\n", "line 6.*cut short"),
        (FSH.replace("Clear / Write", "Blank") + "Frequency [Hz];Magnitude [dBm]\n9e8;0\n", "is blank"),
        ("<ANRITSU>\nAPP_NAME=MWVNA\n", "its mode is MWVNA"),
    ],
)
def test_an_analysers_file_without_a_spectrum_says_why(read, text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)


def test_sweeps_within_one_second_are_not_one_instant(read):
    stamps, levels = ";10:00:01 22.05.2026" * 2, ";Magnitude [dBm]" * 2
    table = read(f"{FSH}Timestamp (Absolute){stamps}\nFrequency [Hz]{levels}\n935000000;-70;-80\n").table
    assert table.time.dt.microsecond.tolist() == [0, 500_000]
