from dataclasses import dataclass
from pathlib import Path

import pandas as pd
import pytest

from fieldfit.readers import ReadOptions, read_batches


@dataclass
class Result:
    table: pd.DataFrame
    rejected: pd.DataFrame
    notes: str
    batches: list

    @property
    def reasons(self):
        return dict(zip(self.rejected.line, self.rejected.reason, strict=True))


@pytest.fixture(scope="session")
def samples():
    return Path(__file__).parent / "samples"


@pytest.fixture
def write(tmp_path):
    def to_file(content, name="input.csv"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return to_file


@pytest.fixture
def read(write):
    """Read a path, or some text or bytes, with settings: read("lat,lon...", decimal=",")."""

    def everything(source, cell_ids=(), **settings):
        path = source if isinstance(source, Path) else write(source)
        batches = list(read_batches(path, ReadOptions(**settings), frozenset(cell_ids)))
        tables = [b.table.astype(dict.fromkeys(b.table.select_dtypes("category"), "str")) for b in batches]
        return Result(
            pd.concat(tables, ignore_index=True),
            pd.concat([batch.rejected for batch in batches], ignore_index=True),
            " ".join(note for batch in batches for note in batch.notes),
            batches,
        )

    return everything
