"""Module paths that an earlier release documented. Importing one gives the module that it has become."""

import sys
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType

MOVED = {
    f"fieldfit.stages.{name}": f"fieldfit.studies.{name}"
    for name in ("coverage", "planning", "survey", "zones")
} | {"fieldfit.calibration.coverage": "fieldfit.coverage.maps"}


class MovedModules(MetaPathFinder, Loader):
    def find_spec(self, fullname: str, path: object = None, target: object = None) -> ModuleSpec | None:
        return ModuleSpec(fullname, self) if fullname in MOVED else None

    def exec_module(self, module: ModuleType) -> None:
        # An import returns whatever is in sys.modules afterwards, so both names are one module.
        sys.modules[module.__name__] = import_module(MOVED[module.__name__])
