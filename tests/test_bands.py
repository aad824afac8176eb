import numpy as np
import pytest

from fieldfit.bands import band_edges_mhz, channel_to_mhz, resource_blocks, technology_of
from fieldfit.errors import InputError


@pytest.mark.parametrize(
    ("technology", "channel", "mhz"),
    [
        ("GSM", 1, 935.2),
        ("GSM", 124, 959.8),
        ("GSM", 975, 925.2),
        ("GSM", 128, 869.2),
        ("GSM", 885, 1879.8),
        ("UMTS", 10700, 2140),
        ("UMTS", 2937, 927.4),
        ("UMTS", 3932, 731.5),
        ("UMTS", 6292, 1932.5),
        ("LTE", 73386, 1820),
        ("UMTS", 4357, 871.4),
        ("LTE", 300, 2140),
        ("LTE", 1575, 1842.5),
        ("LTE", 3100, 2655),
        ("LTE", 6300, 806),
        ("LTE", 38000, 2595),
        ("LTE", 66886, 2155),
        ("NR", 428000, 2140),
        ("NR", 636666, 3549.99),
        ("5g", 2079167, 28000.08),
    ],
)
def test_channels_at_the_edges_and_centres_of_bands(technology, channel, mhz):
    assert channel_to_mhz(technology, channel) == pytest.approx(mhz, abs=1e-6)


def test_gsm_1900_must_be_asked_for():
    assert channel_to_mhz("GSM", 512) == 1805.2
    assert channel_to_mhz("GSM", 512, pcs=True) == 1930.2


def test_a_channel_in_no_band_is_nan():
    assert np.isnan(channel_to_mhz("LTE", [5000, -1, 300.5, np.nan])).all()
    assert np.isnan(channel_to_mhz("NR", 2850))


def test_resource_blocks():
    assert [resource_blocks("LTE", 20), resource_blocks("NR", 100), resource_blocks("NR", 20, 15)] == [
        100,
        273,
        106,
    ]
    with pytest.raises(InputError, match=r"1\.4, 3, 5"):
        resource_blocks("LTE", 7)
    with pytest.raises(InputError, match="unknown technology"):
        resource_blocks("WiMAX", 10)


def test_names():
    names = ["HSPA+", "GSM1801", "5G_NR3600", "W-CDMA", "4G", "WLAN 2.4GHz", "FM"]
    assert list(map(technology_of, names)) == ["UMTS", "GSM", "NR", "UMTS", "LTE", None, None]
    assert band_edges_mhz("LTE800") == band_edges_mhz("LTE B20") == (791, 821)
    assert band_edges_mhz("5G_NR3600") == (3400, 3800)
    assert band_edges_mhz("GSM900 UL") is None
