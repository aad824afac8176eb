"""Reading measurement files, cell tables, tracks and antenna data, whatever their format or spelling."""

from typing import TYPE_CHECKING

from fieldfit.lazy import exports
from fieldfit.readers.options import Kind, ReadOptions

if TYPE_CHECKING:
    from fieldfit.readers.auxiliary import Locations, read_locations
    from fieldfit.readers.batch import Batch
    from fieldfit.readers.equipment import read_antenna_table, read_cells, read_pattern, receive_chain
    from fieldfit.readers.named_columns import read_columns
    from fieldfit.readers.registry import identify, read_batches

__all__ = [
    "Batch",
    "Kind",
    "Locations",
    "ReadOptions",
    "identify",
    "read_antenna_table",
    "read_batches",
    "read_cells",
    "read_columns",
    "read_locations",
    "read_pattern",
    "receive_chain",
]

# Loaded on first use, so that reading a settings file does not import pandas.
_MODULES = {
    "Batch": "batch",
    "Locations": "auxiliary",
    "identify": "registry",
    "read_antenna_table": "equipment",
    "read_batches": "registry",
    "read_cells": "equipment",
    "read_columns": "named_columns",
    "read_locations": "auxiliary",
    "read_pattern": "equipment",
    "receive_chain": "equipment",
}


__getattr__ = exports(__name__, _MODULES)
