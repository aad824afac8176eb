"""Surveyors' spreadsheets, all synthetic: which readings each holds."""

import pandas as pd
import pytest

from fieldfit.errors import InputError
from fieldfit.readers import ReadOptions, read_batches

AT = "Point,Frequency (MHz),"


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (AT + "Ex (V/m),E_y (V/m),Z (V/m),E total (V/m)|P,900,1,2,2,3", {"axis": ["X", "Y", "Z", "iso"]}),
        (AT + "Min (V/m),Avg (V/m),Max (V/m)|P,900,1,2,3", {"trace": ["MIN", "AVG", "MAX"]}),
        (AT + "E (V/m),Peak (V/m)|P,900,1,2", {"trace": ["ACT", "MAX"]}),
        (AT + "E 1.1 m (V/m),E 150 cm (V/m)|P,900,1,2", {"rx_height_m": [1.1, 1.5]}),
        (AT + "Height (cm),E (V/m)|P,900,110,<0.05", {"rx_height_m": [1.1], "field_v_m": [0.05]}),
        (AT + "E (V/m),Uncertainty (%)|P,900,1,100", {"uncertainty_db": [pytest.approx(6.02, abs=0.01)]}),
        (AT + "E (V/m),Correction factor|P,900,1,1.2", {"unassessed": ["Correction factor"]}),
        (AT + "E (V/m),E incl. uncertainty (V/m)|P,900,1,2", {"unassessed": ["E incl. uncertainty (V/m)"]}),
        (AT + "E (V/m),S (W/m²)|P,900,1.5,0.01", {"unassessed": None}),
        (AT + "Signal,E (V/m)|P,2140,P-CPICH,2", {"labels": ["Signal=P-CPICH"]}),
        ("Name,Frequency (MHz),E (V/m)|Carrier A,900,1|Carrier B,1800,1", {"point_id": None}),
        ("ID,Location,Frequency (MHz),E (V/m)|1,Roof,900,1|2,Roof,1800,1", {"point_id": ["Roof"] * 2}),
        ("Point de mesure;Fréquence (MHz);Champ électrique (V/m)|A;900;1,5", {"point_id": ["A"]}),
        ("Point,GSM900 A (V/m),GSM900 B (V/m)|P,1,2", {"service": ["GSM900 A", "GSM900 B"]}),
        ("Point,LTE800 (V/m),TETRA (V/m)|P,1,n.d.", {"service": ["LTE800", "TETRA"], "field_v_m": [1, 0]}),
        ("Service,P1 (V/m),P2 (V/m)|FM,1,2", {"point_id": ["P1", "P2"], "service": ["FM"] * 2}),
        (
            "Point,Service,E (V/m)|P,FM,1|,,2|〃,DAB,3",
            {"point_id": ["P"] * 3, "service": ["FM", "FM", "DAB"]},
        ),
        ("Point,Time,E (V/m)|P,09:00,1", {"time": [pd.Timestamp("1970-01-01 09:00")]}),
    ],
)
def test_a_surveyors_table(tmp_path, text, expected):
    (tmp_path / "survey.csv").write_text(text.replace("|", "\n") + "\n", encoding="utf-8")
    (batch,) = read_batches(tmp_path / "survey.csv")
    assert {name: list(batch.table[name]) if name in batch.table else None for name in expected} == expected


@pytest.mark.parametrize("heading", ["E (kV/m)", "B (µT)", "% of limit", "Exposure quotient"])
def test_naming_a_column_does_not_make_it_volts_per_metre(tmp_path, heading):
    (tmp_path / "survey.csv").write_text(f"{AT}{heading}\nP,900,0.5\n", encoding="utf-8")
    with pytest.raises(InputError, match="not in a unit that we read"):
        list(read_batches(tmp_path / "survey.csv", ReadOptions(columns={"field_v_m": heading})))
