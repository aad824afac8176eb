"""Link budgets, cell range and dimensioning, on a standard model or a tuned one.

Files, saved models and reports are handled by `fieldfit.studies.planning`.
"""

from typing import TYPE_CHECKING

from fieldfit.lazy import exports

if TYPE_CHECKING:
    from fieldfit.planning.area.optimiser import InfeasiblePlan
    from fieldfit.planning.area.plan import AreaPlan
    from fieldfit.planning.curve import Curve
    from fieldfit.planning.inputs import Shadowing
    from fieldfit.planning.link.budget import LinkBudget
    from fieldfit.planning.margins import area_margin_db, area_probability, edge_margin_db, edge_probability
    from fieldfit.planning.reach import CellRange, cell_range

__all__ = [
    "AreaPlan",
    "CellRange",
    "Curve",
    "InfeasiblePlan",
    "LinkBudget",
    "Shadowing",
    "area_margin_db",
    "area_probability",
    "cell_range",
    "edge_margin_db",
    "edge_probability",
]
__getattr__ = exports(
    __name__,
    {
        "LinkBudget": "link.budget",
        "Curve": "curve",
        "Shadowing": "inputs",
        "area_margin_db": "margins",
        "area_probability": "margins",
        "edge_margin_db": "margins",
        "edge_probability": "margins",
        "InfeasiblePlan": "area.optimiser",
        "AreaPlan": "area.plan",
        "CellRange": "reach",
        "cell_range": "reach",
    },
)
