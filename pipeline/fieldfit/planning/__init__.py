"""Link budgets, cell range and dimensioning, on a standard model or a tuned one.

Files, saved models and reports are handled by `fieldfit.stages.planning`.
"""

from fieldfit.planning.budget import LinkBudget
from fieldfit.planning.curve import Curve
from fieldfit.planning.inputs import Shadowing
from fieldfit.planning.margins import area_margin_db, area_probability, edge_margin_db, edge_probability
from fieldfit.planning.optimiser import InfeasiblePlan
from fieldfit.planning.plan import AreaPlan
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
