"""GPS sentences and the readings beside them, Narda's records, and settings that overrule detection."""

import re

import numpy as np
import pandas as pd
import pytest

from fieldfit.errors import InputError
from fieldfit.readers import ReadOptions, identify
from fieldfit.studies.survey import assess_files

RMC = "$GPRMC,100000,A,3954.8300,N,03246.0750,E,10,90,050226,,,A*7B"
FIELDS = [0.62, 0.71, 1.35, 2.40, 1.10, 0.55]


@pytest.mark.parametrize("kind", [None, "readings"])
@pytest.mark.parametrize(
    ("name", "place"), [("narda_amb.txt", (48.1, 11.5)), ("monitem.txt", (-20.1, -44.5))]
)
def test_a_field_logger_gives_readings_with_positions(read, samples, name, place, kind):
    result = read(samples / name, kind=kind)
    assert result.table.field_v_m.tolist() == FIELDS and result.rejected.empty
    assert (result.table.lat[0], result.table.lon[0]) == pytest.approx(place)
    assert result.table.time[5] == pd.Timestamp("2024-03-21 10:00:15")


def test_chatter_is_no_reading_and_a_reading_needs_no_fix(read, samples):
    lines = [
        "#BM MES=9.99; ; ; ; V/m;*",
        "MES=0.00; ; ; ; V/m; 3.6V; ;;1;2 -->01/02/24 10:00:09*;",
        "MES=0.7",
    ]
    result = read((samples / "narda_amb.txt").read_text() + "\n".join(lines))
    assert result.table.field_v_m.tolist() == [*FIELDS, 0] and list(result.reasons) == [12]
    assert np.isnan(result.table.lat[6]) and result.table.time[6].month == 2


def test_monitem_gives_its_probes_range_and_refuses_per_cent(read, samples):
    text = (samples / "monitem.txt").read_text()
    table = read(text + "2024/03/21,10:00:16,0.5,$GPGGA,,,,,,0,,,,,,,,*66\n").table
    assert (table.fmin_mhz[6], table.fmax_mhz[6], table.lat.count()) == (0.1, 8000, 6)
    with pytest.raises(InputError, match="V/m"):
        read(text.replace("V/m", "%"))


def test_a_file_with_levels_is_never_only_a_track(read, write, samples):
    assert read(samples / "level_with_nmea.csv").table.level_dbm.tolist() == [-70, -71, -72]
    table = read(f"level_dbm,gps\n-70,{RMC}\n").table
    assert table[["level_dbm", "lat", "lon"]].to_numpy()[0] == pytest.approx([-70, 39.913833, 32.767917])
    with pytest.raises(InputError, match=r"-70\.5.*may be readings"):
        read(f"-70.5,{RMC}\n")
    assert len(read(f"-70.5,{RMC}\n", kind="track").table) == 1
    assert len(read(f"2026-02-05 10:00:00.250 {RMC},1770285600250\n").table) == 1


def test_kind_and_columns_win_over_detection(read, write, samples):
    assert read(samples / "level_with_nmea.csv", kind="track").batches[0].kind == "track"
    named = read(f'mine,gps\n-70,"{RMC}"\n', columns={"level_dbm": "mine"}).table
    assert named.level_dbm.tolist() == [-70] and named.lat.count() == 1
    notes = write("distance_m,level_dbm\n100,-70\n", "notes.txt")
    assert (identify(notes), identify(notes, ReadOptions(kind="readings"))) == ("other", "readings")
    narda = read(
        "RBW [Hz],1000\nFrequency [Hz],ACT [V/m],MAX [V/m]\n9e8,1,2\n", columns={"field_v_m": "MAX [V/m]"}
    )
    assert narda.table.field_v_m.tolist() == [2] and "narda" in narda.batches[0].metadata["warnings"][0]
    # A setting for the whole folder does not make a table of what is none.
    assert identify(samples / "gn.nmea", ReadOptions(kind="readings")) == "track"


def test_only_measured_and_whole_sentences_are_fixes(read, samples):
    result = read(samples / "gn.nmea")
    assert result.table.line.tolist() == [1, 2]
    assert result.rejected.line.tolist() == [3, 4, 5, 6, 8, 9, 10, 10] and "cut short" in result.reasons[9]
    table = read(samples / "gns.nmea").table
    assert table.time.astype(str).tolist() == ["2026-02-05 10:00:00", "2026-02-05 10:00:01"]
    assert table.lat.tolist() == pytest.approx([39.913833] * 2)


def test_narda_records_keep_their_own_place_and_total(read, samples):
    text = (samples / "narda_records.csv").read_text(encoding="utf-8")
    for saved in (text, text.replace(";;;;;", ";")):
        result = read(saved)
        assert result.rejected.empty and result.table.service.tolist() == ["GSM 900", "GSM 1800", "Total"] * 2
        assert result.table.field_v_m.tolist() == [0.6, 0.8, 1, 0.3, 0.4, 0.5]
        assert result.table.lat[::3].tolist() == pytest.approx([48.1, 48.102778])
    assert read(re.sub(r"L\w+;\d+°\d+'10.*\n", "", text)).table.lat.count() == 3
    worst = max(point.exposure_ratio for point in assess_files([samples / "narda_records.csv"]).points)
    assert worst == pytest.approx(0.6**2 / 1.375**2 / 925 + 0.8**2 / 1.375**2 / 1805, rel=0.01)


def test_narda_axes_and_decoded_signals_are_named(read):
    table = read("RBW [Hz],1000\nFrequency [Hz],X [V/m],Ey [V/m],MAX Z [V/m],RSS [V/m]\n9e8,1,2,2,3\n").table
    assert (table.axis.tolist(), table.trace.tolist()) == (
        ["X", "Y", "Z", "RSS"],
        ["ACT", "ACT", "MAX", "ACT"],
    )
    table = read("Dataset Type,LTE\nAxis,Y\nFrequency [Hz],MAX [V/m],Other\n9e8,1,2\n").table
    assert table[["axis", "measurand", "unassessed"]].to_numpy().tolist() == [["Y", "LTE", "Other"]]


def test_a_narda_tables_unused_columns_are_named(read):
    unused = (
        read("RBW [Hz],1000\nFrequency [Hz],MAX [V/m],Other\n9e8,1,2\n").batches[0].metadata["unused_columns"]
    )
    assert unused == ["Other"]


def test_an_mcs_unit_code_needs_the_setting(read):
    text = "Timestamp;Measure Unit;935000000;936000000\n2024-03-21T10:00:01.000;9;5;6\n"
    with pytest.raises(InputError, match=r"code 9.*setting unit"):
        read(text)
    assert read(text, unit="V/m").table.field_v_m.tolist() == [5, 6]
