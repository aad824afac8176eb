"""Analysers and software radios. Expected values are those in the files' own text."""

import re

import numpy as np
import pandas as pd
import pytest

from fieldfit.errors import InputError
from fieldfit.readers.formats import sdr_sweep
from fieldfit.readers.registry import is_from
from fieldfit.stages.pipeline import run

NAMES = ["anritsu.csv", "n9343c.csv", "rs_fph.csv", "rf_explorer.csv", "hackrf_sweep.csv"]


@pytest.fixture
def real(shared):
    return shared / "formats/analysers"


@pytest.mark.parametrize(("name", "trace"), [("anritsu.csv", "ACT"), ("n9343c.csv", "MAX")])
def test_a_trace_under_its_settings(read, samples, name, trace):
    result = read(samples / name)
    assert result.table.freq_mhz.tolist() == [935.0, 935.1, 935.2, 935.3, 935.4]
    assert result.table.level_dbm.tolist() == [-81, -72.5, -55, -73, -82]
    same = result.table[["trace", "rbw_mhz", "step_mhz", "time"]].drop_duplicates().to_numpy().tolist()
    assert same == [[trace, 0.1, 0.1, pd.Timestamp("2024-03-21 10:00")]]
    assert result.rejected.empty and is_from("analyser", result.batches[0].format)


@pytest.mark.parametrize("name", NAMES)
def test_every_way_of_saving_gives_the_same_spectrum(read, samples, name):
    text = (samples / name).read_text()
    semicolons = re.sub(r"(?<![.\d])(\d*)\.(\d+)(?![.\d])", r"\1,\2", re.sub(r"[,\t]", ";", text))
    for saved in (text.encode("utf-16"), text.replace("\n", "\r\n"), text.replace("\n", ",,\n"), semicolons):
        pd.testing.assert_frame_equal(read(saved).table, read(text).table)


def test_anritsu_units_by_code_are_not_guessed_and_spa_files_are_read(read, samples):
    text = (samples / "anritsu.csv").read_text()
    coded = text.replace("UNITS,0", "UNITS,3")
    with pytest.raises(InputError, match=r"code 3.*setting unit"):
        read(coded)
    assert read(coded, unit="dBW").table.level_dbm[0] == -51
    spa = re.sub(r"(?m)^(\w+),", r"\1=", text).replace(" ,MHz", " MHz")
    pd.testing.assert_frame_equal(read(spa).table, read(text).table)


def test_a_trace_that_is_cut_short_says_so(read, samples):
    result = read("".join((samples / "n9343c.csv").read_text().splitlines(True)[:-2]))
    assert "3 of its 5 points" in result.batches[0].metadata["warnings"][0]


def test_traces_side_by_side_have_their_own_keys(read, samples):
    text = (samples / "rs_fph.csv").read_text().replace("RBW,100000,Hz\n", "RBW,30,kHz\n")
    table = read(text.replace("RBW", "LATITUDE,-7,30,0\nLONGITUDE,38,15,0\nRBW", 1)).table
    assert table.groupby(["trace", "rbw_mhz"]).level_dbm.agg(list).to_dict() == {
        ("ACT", 0.1): [-81, -72.5, -55, -73],
        ("MAX", 0.03): [-75, -66, -50, -67],
    }
    assert set(zip(table.lat, table.lon, strict=True)) == {(-7.5, 38.25)}


def test_rf_explorer_has_a_sweep_on_each_row(read, samples):
    table = read(samples / "rf_explorer.csv").table
    assert table.freq_mhz.tolist() == [935, 936, 937, 938] * 3
    assert table.level_dbm[table.sweep == 2].tolist() == [-96, -72, -81.5, -96]
    assert table.time[4] == pd.Timestamp("2024-03-21 10:00:02.7")


@pytest.mark.parametrize("batch_bins", [1, 1000])
def test_a_software_radios_rows_are_put_in_order(read, samples, monkeypatch, batch_bins):
    monkeypatch.setattr(sdr_sweep, "_BATCH_BINS", batch_bins)
    table = read(samples / "hackrf_sweep.csv").table
    assert table.sweep.tolist() == [1] * 20 + [2] * 5 and set(table.quantity) == {"uncalibrated"}
    assert table.freq_mhz[:20].tolist() == list(np.arange(930.5, 950))
    assert table.level_dbm[5:8].tolist() == [-60, -48.5, -47.2]
    cut = read((samples / "hackrf_sweep.csv").read_text()[:-16], level_offset_db=-10)
    assert cut.table.level_dbm[5] == -70 and list(cut.reasons) == [5] and "quantity" not in cut.table


def test_uncalibrated_levels_give_no_verdict_and_no_loss(cli, samples, tmp_path):
    outcome = cli("exposure", samples / "hackrf_sweep.csv", "--antenna-gain-dbi", "0")
    assert outcome.status == 2 and "level_offset_db" in outcome.err
    (tmp_path / "raw").mkdir()
    (tmp_path / "raw/sweep.csv").write_bytes((samples / "hackrf_sweep.csv").read_bytes())
    result = run(tmp_path, until="ingest")
    assert result.rows_accepted == 0 and "uncalibrated" in result.warnings[0]
    (tmp_path / "fieldfit.toml").write_text("[input]\nlevel_offset_db = -10")
    assert run(tmp_path, until="ingest").rows_accepted == 25


@pytest.mark.parametrize(
    ("name", "row", "hertz", "rbw_hz"),
    [
        ("anritsu.csv", r"P_\d+,(?P<level>\S+) , (?P<freq>\S+) ,MHz", 1e6, 10),
        ("n9343c.csv", r"(?m)^(?P<freq>\+[^,]+),(?P<level>[^,]+),", 1, 300),
    ],
)
def test_real_traces(read, real, name, row, hertz, rbw_hz):
    text = [
        (float(m["freq"]) * hertz / 1e6, float(m["level"]))
        for m in re.finditer(row, (real / name).read_text())
    ]
    result = read(real / name)
    np.testing.assert_allclose(result.table[["freq_mhz", "level_dbm"]], text, rtol=1e-11)
    assert result.rejected.empty and set(result.table.rbw_mhz) == {rbw_hz / 1e6}


def test_real_sweeps(read, real):
    text = pd.read_csv(real / "rfexplorer.csv", sep="\t", skiprows=5).iloc[:, 4:]
    table = read(real / "rfexplorer.csv").table
    assert table.level_dbm.tolist() == text.to_numpy().ravel().tolist()
    assert table.freq_mhz.tolist() == [float(heading) for heading in text] * 92

    text = pd.read_csv(real / "hackrf_sweep.csv", header=None).sort_values(2)
    table = read(real / "hackrf_sweep.csv").table
    assert table.level_dbm.tolist() == text[[6, 7, 8]].to_numpy().ravel().tolist()
    np.testing.assert_allclose(table.freq_mhz[1::3], (text[2] + text[3]) / 2e6)

    table = read(real / "rtl_power.csv").table
    assert table[["freq_mhz", "level_dbm"]].to_numpy().tolist() == [
        [24.5, -24.14],
        [25.5, -24.15],
        [26.5, 14.07],
    ]
