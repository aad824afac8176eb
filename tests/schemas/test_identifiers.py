import pytest

from fieldfit import InputError
from fieldfit.readers import read_batches, read_cells


def reasons(tmp_path, headings, rows):
    """The reason against each row of readings, or None."""
    lines = [f"39.9,32.7,-70,{row}" for row in rows]
    (tmp_path / "drive.csv").write_text("\n".join([f"lat,lon,level_dbm,{headings}", *lines, ""]))
    (batch,) = read_batches(tmp_path / "drive.csv")
    found = dict(zip(batch.rejected.line, batch.rejected.reason, strict=True))
    return {row: found.get(line) for line, row in enumerate(rows, 2)}


def test_a_pci_and_a_channel_must_exist_in_their_technology(tmp_path):
    expected = {
        **dict.fromkeys(("LTE,1300,503", "UMTS,10700,511", "NR,640000,1007", "GSM,1023,77", ",1300,900")),
        "LTE,1300,12.5": "impossible value: pci is not a whole number",
        "LTE,1300.5,1": "impossible value: channel is not a whole number",
        "LTE,1300,504": "impossible pci: LTE has no PCI above 503",
        "UMTS,10700,512": "impossible pci: UMTS has no scrambling code above 511",
        "NR,640000,1008": "impossible value: pci is outside 0 to 1007",
        "GSM,5000,3": "impossible channel: GSM has no ARFCN above 1023",
    }
    assert reasons(tmp_path, "technology,channel,pci", list(expected)) == expected


def test_a_channel_must_agree_with_its_frequency_or_its_band_s_name(tmp_path):
    # EARFCN 1300 is 1815 MHz, 6300 is 806 and 9435 is 780.5. ARFCN 600 is 1822.8 or 1947.8 MHz.
    agree = ["LTE,1300,1815", "LTE,1300,1800", "LTE,9435,700", "GSM,600,1822.8", "GSM,600,1947.8"]
    agree += ["GSM,124,900", "NR,640000,3500", "NR,640000,3630", "LTE,200000,1815"]
    contradict = ["LTE,6300,1800", "LTE,6300,900", "LTE,1300,1842.6", "LTE,1300,1720", "UMTS,10700,1800"]
    found = reasons(tmp_path, "technology,channel,freq_mhz", agree + contradict)
    assert [row for row, reason in found.items() if reason] == contradict


def test_a_cell_whose_channel_contradicts_its_frequency_is_named(tmp_path):
    (tmp_path / "cells.csv").write_text("cell_id,height_m,technology,channel,freq_mhz\nA,30,LTE,6300,1800\n")
    with pytest.raises(InputError, match="line 2: the channel contradicts freq_mhz"):
        read_cells(tmp_path / "cells.csv")
