"""Finding each reading's row in a table of points, by its `point_id` or by its file."""

import unicodedata
from collections import defaultdict
from collections.abc import Callable
from pathlib import PurePosixPath

import numpy as np
import pandas as pd

from fieldfit.arrays import Ints
from fieldfit.errors import InputError


def _composed(text: str) -> str:
    """macOS stores the é of a file's name as e and an accent, where a typed table has one character."""
    return unicodedata.normalize("NFC", text)


def _as_path(text: str) -> str:
    return _composed(text.casefold()).replace("\\", "/")


class PointLookup:
    """A table of points, indexed once for any number of files."""

    def __init__(self, points: pd.DataFrame) -> None:
        self.points = points.drop(columns=["line", "file", "part"], errors="ignore").reset_index(drop=True)
        self._by_id = self._index("point_id", _composed)
        self._by_path = [self._index(name, _as_path) for name in ("source", "point_id")]
        self._with_id = {row for rows in self._by_id.values() for row in rows}
        # A point that is listed once for each height gives no height to a file that is not listed.
        self._listed = len(self.points)
        if "rx_height_m" in self.points and len(self._by_id) < len(self._with_id):
            self.points = pd.concat([self.points, self.points.assign(rx_height_m=np.nan)], ignore_index=True)

    def _index(self, name: str, spelling: Callable[[str], str]) -> dict[str, list[int]]:
        rows = defaultdict(list)
        for row, text in enumerate(self.points[name].tolist() if name in self.points else ()):
            if pd.notna(text):
                rows[spelling(str(text))].append(row)
        return dict(rows)

    def rows(self, point_ids: np.ndarray, file_name: str) -> Ints:
        """The point of each of one file's readings, or −1. A reading with no id has None or NaN for it."""
        of_file, (codes, names) = self._rows_of_file(file_name), pd.factorize(point_ids)
        row = np.array([*(self._row_of_id(str(name), of_file, file_name) for name in names), -1])[codes]
        # A point that has a name of its own does not take in readings of another name.
        takes_all = self._with_id.isdisjoint(of_file)
        rest = (row < 0) & ((codes < 0) | takes_all)
        if of_file and rest.any():
            row[rest] = self._agreed(of_file, file_name, file_name)
        return row

    def _rows_of_file(self, file_name: str) -> list[int]:
        """A point's `source` or `point_id` may be the file's name, its stem or a folder that it lies in."""
        path = PurePosixPath(_as_path(file_name))
        bare = path.name.removesuffix(".gz")
        stem, folder = PurePosixPath(bare).stem, path.parent
        tails = ["/".join(path.parts[start:]) for start in range(len(path.parts))]
        names = [f"raw/{path}", *tails, bare, f"{folder}/{stem}", stem, str(folder), *reversed(folder.parts)]
        return next((index[name] for index in self._by_path for name in names if name in index), [])

    def _row_of_id(self, name: str, of_file: list[int], file_name: str) -> int:
        rows = self._by_id.get(_composed(name), [])
        # The same name in two files is two points, where the table says which file each belongs to.
        own = sorted(set(rows).intersection(of_file)) if len(rows) > 1 else rows
        return self._agreed(own or rows, name, file_name) if rows else -1

    def _agreed(self, rows: list[int], name: str, file_name: str) -> int:
        if len(rows) > 1:
            listed = self.points.iloc[rows].drop(columns="source", errors="ignore")
            if len(listed.drop_duplicates()) > 1:
                if (
                    len(self.points) > self._listed
                    and len(listed.drop(columns="rx_height_m").drop_duplicates()) == 1
                ):
                    return self._listed + rows[0]
                cause = f"the table of points lists '{name}' more than once, with different values"
                raise InputError(cause, file_name)
        return rows[0]
