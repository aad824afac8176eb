"""A level's "dB" is read with its reference, or the column is refused. It is never dropped."""

import pytest

from fieldfit import InputError
from fieldfit.readers import ReadOptions
from fieldfit.studies.survey import assess_files

HEAD = "point_id,freq_mhz,"


def point(write, text, **options):
    return assess_files([write(text)], options=ReadOptions(**options)).points[0]


@pytest.mark.parametrize(
    "table",
    [
        *(
            f'"{heading}"\nP1,900,155'
            for heading in (
                "E [dB(µV/m)]",
                "E dB(uV/m)",
                "E [D B(Μv/M)]",
                "e_d_b_uv_m",
                "E [dB] (µV/m)",
                "E dB [µV/m]",
                "E [dB re 1 µV/m]",
                "Field strength, dB(μV/m)",
                "Probe 2 [dB(µV/m)]",
            )
        ),
        "E [dB(V/m)]\nP1,900,35",
        "S [dB(W/m²)]\nP1,900,9.24",
        "E\n,MHz,dB(µV/m)\nP1,900,155",
        "value,unit\nP1,900,155,dB(µV/m)",
        "E (V/m)\nP1,900,155 dB(µV/m)",
    ],
)
def test_decibels_over_a_reference_are_a_level(write, table):
    """155 dBµV/m is 56.2 V/m, and the limit at 900 MHz is 4.5 W/m²."""
    found = point(write, HEAD + table)
    assert found.field_v_m == pytest.approx(56.2, abs=0.1)
    assert found.verdict == "exceeds" and found.exposure_ratio == pytest.approx(1.87, abs=0.01)


@pytest.mark.parametrize(
    ("heading", "options"),
    [("E dB max (µV/m)", {}), ("dB E (uV/m)", {}), ("E incl. 3 dB (V/m)", {}), ("E (dB)", {"unit": "µV/m"})],
)
def test_a_db_that_cannot_be_placed_is_refused_and_no_linear_unit_is_advised(write, heading, options):
    with pytest.raises(InputError) as refusal:
        point(write, f"{HEAD}{heading}\nP1,900,155", **options)
    assert heading in refusal.value.cause and "field_v_m =" not in refusal.value.cause


def test_a_band_in_a_unit_that_cannot_be_placed_leaves_its_point_incomplete(write):
    assert point(write, "point_id,GSM900 (V/m),LTE800 dB max (µV/m)\nP1,1,155").verdict == "incomplete"


def test_db_inside_a_word_or_after_an_amount_is_no_unit(write):
    for heading in ("feedback E (V/m)", "E +3 dB (V/m)"):
        assert point(write, f"{HEAD}{heading}\nP1,900,5").field_v_m == pytest.approx(5)
