import numpy as np
import pytest

from fieldfit import InputError
from fieldfit.project.tables import read_table, validating_together, write_table
from fieldfit.project.workers import Workers
from fieldfit.schemas import READINGS, TableSchema


def write(folder, level_dbm):
    columns = {"line": np.array([2]), "level_dbm": np.array([level_dbm], float)}
    write_table(folder / f"{level_dbm}.parquet", columns, READINGS, file="drive.csv")
    return level_dbm


def test_a_table_that_fails_its_schema_is_not_written(tmp_path):
    with pytest.raises(InputError, match="row 1: sentinel"):
        write(tmp_path, -999)
    assert not list(tmp_path.iterdir())


def test_small_tables_take_one_call(tmp_path, monkeypatch):
    sizes, validate = [], TableSchema.validate
    monkeypatch.setattr(TableSchema, "validate", lambda s, t: sizes.append(len(t)) or validate(s, t))
    with validating_together():
        for level_dbm in range(-90, -80):
            write(tmp_path, level_dbm)
    assert sizes == [10]
    assert read_table(tmp_path / "-85.parquet").level_dbm.tolist() == [-85]


def test_one_bad_table_among_many_is_named_and_gives_no_result(tmp_path):
    results = []
    with pytest.raises(InputError, match=r"-999\.parquet"):
        results.extend(Workers(lambda *_: None).map("", write, tmp_path, [-999, *range(-160, -40)]))
    assert not results and not (tmp_path / "-999.parquet").exists()
