from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from pandera.errors import SchemaErrors

from fieldfit.schemas import READINGS

COLUMNS = {"lat": np.array([91.0, np.nan, 10, 10]), "level_dbm": np.array([-999.0, -80, np.nan, np.inf])}


def test_every_failure_of_every_row_is_collected_in_any_thread():
    with ThreadPoolExecutor(4) as pool:
        for found in pool.map(READINGS.failures, [COLUMNS] * 8):
            assert {reason: np.flatnonzero(rows).tolist() for reason, rows in found.items()} == {
                "impossible position: lat is outside -90 to 90": [0],
                "sentinel or impossible level: level_dbm is outside -174 to 40": [0, 3],
            }


def test_the_schema_agrees_with_the_quick_test():
    table = pd.DataFrame(COLUMNS)
    with pytest.raises(SchemaErrors):
        READINGS.schema.validate(table, lazy=True)
    assert len(READINGS.schema.validate(table[1:3])) == 2
    assert READINGS.failures({name: values[1:3] for name, values in COLUMNS.items()}) == {}
