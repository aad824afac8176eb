"""The stages of a project: ingest, prepare, calibrate, report."""

import sys

from fieldfit.moved import MovedModules

sys.meta_path.append(MovedModules())
