import numpy as np
import pandas as pd
import pytest

from fieldfit.readers.files import source


def drive(rows=400):
    """A synthetic drive north at 11 m/s."""
    step = np.arange(rows)
    return pd.DataFrame(
        {
            "time": pd.date_range("2026-05-22", periods=rows, freq="s"),
            "lat": 40 + step * 1e-4,
            "lon": 32.0,
            "cell_id": "A",
            "level_dbm": np.random.default_rng(1).normal(-80, 6, rows).round(1),
        }
    )


@pytest.mark.parametrize("block_bytes", [1500, 2**24])
def test_a_stuck_cell_among_live_ones_at_any_block_size(read, monkeypatch, block_bytes):
    monkeypatch.setattr(source, "BLOCK_BYTES", block_bytes)
    table = drive().assign(cell_id=["A", "B"] * 200)
    stuck = np.arange(100, 300, 2)
    table.loc[stuck, "level_dbm"] = -71.25
    result = read(table.to_csv(index=False))
    assert result.rejected.line.tolist() == (stuck + 2).tolist()
    assert result.rejected.reason.str.startswith("stuck").all()
    assert read(table.to_csv(index=False), screening=False).rejected.empty


def test_a_red_light_is_neither_stuck_nor_stale(read):
    table = drive()
    table["lat"] = 40 + 1e-4 * np.r_[0:100, [100] * 200, 100:200]
    table.loc[100:299, "level_dbm"] = -71
    assert read(table.to_csv(index=False)).rejected.empty


def test_a_computed_ring_is_not_stuck(read):
    angle = np.linspace(0, 2 * np.pi, 400)
    ring = drive().assign(
        lat=40 + 0.01 * np.cos(angle), lon=32 + 0.01 * np.sin(angle) / np.cos(np.radians(40)), level_dbm=-80
    )
    assert read(ring.to_csv(index=False)).rejected.empty


def test_without_times_a_constant_level_is_only_flagged(read):
    result = read(drive().drop(columns="time").assign(level_dbm=-80).to_csv(index=False))
    assert result.rejected.empty and "stuck" in result.notes


def test_a_fix_that_froze_on_the_move(read):
    table = drive()
    table.loc[100:159, "lat"] = table.lat[100]
    result = read(table.to_csv(index=False))
    assert result.rejected.line.tolist() == list(range(103, 162))
    assert result.rejected.reason.str.startswith("stale").all()


def test_readings_clipped_at_a_floor_are_flagged_and_the_setting_rejects_them(read):
    table = drive()
    table["level_dbm"] = table.level_dbm.clip(lower=-85)
    assert "noise_floor_dbm = -85" in read(table.to_csv(index=False)).notes
    assert (
        len(read(table.to_csv(index=False), noise_floor_dbm=-85).rejected) == (table.level_dbm == -85).sum()
    )
    assert read(drive().to_csv(index=False)).notes == ""
