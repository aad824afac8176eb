"""Synthetic files in the layouts of formats for which there is no real sample."""

import numpy as np
import pandas as pd
import pytest

from fieldfit.errors import InputError
from fieldfit.readers import ReadOptions, read_pattern


@pytest.fixture
def spectrum(samples):
    return (samples / "narda_spectrum.csv").read_text(encoding="utf-8")


@pytest.mark.parametrize("locale", ["english", "german"])
def test_narda_spectrum(read, spectrum, locale):
    german = (
        spectrum.replace(",", ";")
        .replace(".", ",")
        .replace("Avg,", "Avg.")
        .replace("05/22/2026", "22.05.2026")
    )
    result = read((german if locale == "german" else spectrum).encode("latin-1"))
    row = result.table.iloc[1]
    assert result.table.groupby("sweep").trace.unique().map(list).tolist() == [["ACT"], ["MAX"], ["MIN"]]
    assert (row.line, row.freq_mhz, row.field_v_m, row.time) == (
        17,
        940,
        1.234,
        pd.Timestamp("2026-05-22 13:04:40"),
    )
    assert (row.step_mhz, row.rbw_mhz, row.averaging_s) == (10, 20, 360)
    assert (row.lat, row.lon) == pytest.approx((39 + 54 / 60 + 49.8 / 3600, 32.855))
    assert result.batches[0].metadata["Text Comment"] == "synthetic"


@pytest.mark.parametrize(
    ("flags", "kept"), [("NO,YES,NO", {"ACT", "MIN"}), ("NO,YES", set()), ("YES", set())]
)
def test_overdriven_traces_are_rejected(read, spectrum, flags, kept):
    result = read(spectrum.replace("NO,NO,NO", flags))
    assert set(result.table.trace) == kept
    assert result.rejected.overdriven.tolist() == [True] * (9 - 3 * len(kept))


def test_narda_limit_lines_percentages_and_lost_fixes(read, spectrum):
    assert set(read(spectrum.replace("MIN [V/m]", "STD [V/m]")).table.trace) == {"ACT", "MAX"}
    assert "lat" not in read(spectrum.replace("Quality,GPS", "Quality,NO FIX")).table
    with pytest.raises(InputError, match="% of a standard"):
        read(spectrum.replace("[V/m]", "[%]"))


def test_narda_traces_without_names(read, spectrum):
    unnamed = spectrum.replace("ACT [", "Value [").replace("MAX [", "Value [").replace("MIN [", "Value [")
    assert read(unnamed).table.trace.unique().tolist() == ["ACT", "TRACE2", "TRACE3"]
    assert read("Result Type,AVG,MAX,MIN\n" + unnamed).table.trace.unique().tolist() == ["AVG", "MAX", "MIN"]


def test_narda_service_table(read, samples):
    table = read(samples / "narda_services.csv").table
    assert table.service.tolist() == ["FM Radio", "GSM 900 BS", "WLAN  5 GHz", "Others", "Total"]
    assert table.iloc[1][["fmin_mhz", "fmax_mhz", "field_v_m"]].tolist() == [925, 960, 0.4]
    assert "step_mhz" not in table and "sweep" not in table


def test_narda_level_recorder_passes_midnight(read, samples):
    table = read(samples / "narda_recorder.csv").table.query("trace == 'RMS'")
    assert table.field_dbuv_m.tolist() == [92.5, 91.5, 90.25]
    assert table.time.tolist() == list(pd.date_range("2026-05-22 23:59:58", periods=3, freq="s"))
    assert set(table.freq_mhz) == {942.4}


def test_aaronia_mcs(read, samples):
    result = read(samples / "aaronia_mcs.csv")
    assert result.table[["sweep", "freq_mhz", "level_dbm"]].to_numpy().tolist() == [
        [1, 935, -80.5],
        [1, 935.2, -60.25],
        [1, 935.4, -81.125],
        [2, 935, -79.5],
    ]
    assert set(result.table.step_mhz) == {0.2}
    assert "floor" in result.rejected.reason[1]


def test_aaronia_commas_are_thousands_and_sweeps_can_be_long(read):
    bins = ";".join(f"{900_000_000 + 1000 * i:,}" for i in range(500))
    table = read(f"x\nTimestamp;Measure Unit;{bins}\n2026-05-22 10:00:00;dBm;{'-80;' * 499}-70.5\n").table
    assert table.iloc[-1][["freq_mhz", "step_mhz", "level_dbm"]].tolist() == [900.499, 0.001, -70.5]


def test_aaronia_json_as_an_array_and_as_a_broken_stream(read, samples):
    table = read(samples / "aaronia_rtsa.json").table
    assert table.freq_mhz.tolist() == [935.25, 935.75] * 2
    assert table.level_dbm.tolist() == [-80.5, -60.25, -79.5, -61]
    assert table.time[0] == pd.Timestamp("2026-05-22 10:00")
    packet = "".join((samples / "aaronia_rtsa.json").read_text().split()).strip("[]")
    result = read("\n\x1e".join([packet, packet.replace("dbm", "generic"), packet, packet[:80]]))
    assert result.table.sweep.unique().tolist() == [1, 2, 3, 4]
    assert list(result.reasons) == [2, 4]


def test_an_mdr_file_is_told_how_to_export(read, write):
    with pytest.raises(InputError, match=r"MCS.*CSV"):
        read(write("<?xml version='1.0'?><data/>", "walk.mdr"))


def test_network_survey(read, samples):
    result = read(samples / "craxiom_lte.csv")
    assert result.table[["level_dbm", "pci", "freq_mhz"]].to_numpy().tolist() == [
        [-81.5, 325, 1815],
        [-99, 17, 806],
    ]
    assert result.table.cell_id.fillna("").tolist() == ["5387", ""]
    assert result.table.time[0] == pd.Timestamp("2026-05-22 10:00:00.25")
    assert "stale" in result.reasons[6]


def test_nemo_steps_by_its_counts_across_midnight(read):
    result = read(
        '#FF,,,"2.40"\n#UT,,,60\n#START,23:59:59.000,,"1.2.2026"\n'
        "GPS,23:59:59.000,,32.0,39.0,8,0,1,9\nGPS,00:00:01.000,,32.2,39.4,8,0,1,9\n"
        "CELLMEAS,00:00:00.000,1,77,7,1,x,2,7,0,70003,1300,5,-50,-80.5,-9,2,70003,1300,6,-55,-90,-12\n"
        "CELLMEAS,00:00:00.500,,7,0,2,7,0,70003,1300,5,-50,-8\n"
    )
    assert result.table.level_dbm.tolist() == [-80.5, -90]
    assert result.table.time[0] == pd.Timestamp("2026-02-01 23:00")
    assert (result.table.lat[0], result.table.lon[0]) == pytest.approx((39.2, 32.1))
    assert "cut short" in result.reasons[7]


def test_nmea_without_a_fix_or_with_a_wrong_checksum(read):
    result = read(
        "$GPRMC,235959,A,4231.8291,N,08807.3033,W,0,0,070804,,\n"
        "$GPGGA,000000,0130.0000,S,00030.0000,E,1,05,1.6,209.8,M,,M,,\n"
        "$GPRMC,000001,V,4231.8291,N,08807.3033,W,0,0,080804,,\n"
        "$GPRMC,032908.379,A,4231.8291,N,08807.3034,W,0.17,138.92,070804,,*12\n"
    )
    assert result.table.iloc[1].tolist() == [2, pd.Timestamp("2004-08-08"), -1.5, 0.5]
    assert "fix" in result.reasons[3] and "checksum" in result.reasons[4]


def test_a_pattern_in_steps_of_ten_degrees_with_no_gain_unit(write):
    cut = "".join(f"{angle} {angle / 10}\n".replace(".", ",") for angle in range(0, 360, 10))
    text = f"GAIN 15\nHORIZONTAL 36\n{cut}VERTICAL 36\n{cut}"
    pattern = read_pattern(write(text))
    assert pattern.gain_dbi == 17.15
    np.testing.assert_allclose(pattern.horizontal([15, 350]), [1.5, 35])
    assert read_pattern(write(text), ReadOptions(pattern_clockwise=False)).horizontal(350) == 1
    with pytest.raises(InputError, match="cut short"):
        read_pattern(write(text[:-60].rpartition("\n")[0]))
