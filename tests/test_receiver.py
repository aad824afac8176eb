import numpy as np
import pytest

from fieldfit import receiver


def test_gain_is_taken_off_and_cable_loss_put_back():
    assert receiver.ReceiveChain((5.0,), cable_loss_db=2).isotropic_dbm(-60, 900) == -63


def test_a_table_is_interpolated_and_never_extended():
    chain = receiver.ReceiveChain((2.0, 6.0), (1000.0, 2000.0))
    found = chain.isotropic_dbm(-60, [999, 1000, 1250, 2000, 2001])
    np.testing.assert_allclose(found, [np.nan, -62, -63, -66, np.nan])


def test_bins_at_a_bands_edge_count_in_part():
    assert receiver.bin_share([99, 100, 101, 102, 103], 1, 100, 102.25) == pytest.approx([0, 0.5, 1, 0.75, 0])


def test_overlapping_bins_are_not_counted_twice():
    # Flat noise of 1 mW/MHz reads 0.2 mW in each 200 kHz bin, whatever the step, and 5 MHz hold 5 mW.
    freq_mhz = np.arange(1790, 1810, 0.05)
    weights = receiver.bin_share(freq_mhz, 0.05, 1800, 1805) * receiver.bin_weight(0.05, 0.2)
    assert (0.2 * weights).sum() == pytest.approx(5)
    assert receiver.bin_weight(0.05, np.nan) == 1
