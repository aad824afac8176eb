"""A whole area: today's network, the named scenarios and the optimum, side by side."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from fieldfit.notices import Notice, warned, warning
from fieldfit.planning.area.cell import ZoneModel
from fieldfit.planning.area.inputs import Scenario
from fieldfit.planning.area.optimiser import optimise
from fieldfit.planning.area.scenarios import ScenarioPlan, plan_scenario
from fieldfit.planning.curve import standing_flags, verdict_of


@dataclass(frozen=True)
class TradeOff:
    """The least mean exposure that each cost can buy, and the limits that set each zone's site count."""

    goal: str
    binding: dict[str, tuple[str, ...]]
    costs: tuple[float, ...]
    mean_w_m2: tuple[float, ...]
    exact: bool


@dataclass(frozen=True)
class AreaPlan:
    """Every plan of a study.

    Attributes
    ----------
    name, currency, carriers : as the study states them
    standard : the name of the standard, or of the table of limits
    limit_w_m2 : the standard's reference level in each zone, W/m²
    today, scenarios, optimum : the present network, the named plans and the best one, where asked for
    trade_off : the least mean exposure that each cost can buy, if there was a search
    warnings : why a figure should not be taken at face value
    """

    name: str
    currency: str
    carriers: int
    standard: str
    limit_w_m2: dict[str, float]
    today: ScenarioPlan | None
    scenarios: tuple[ScenarioPlan, ...]
    optimum: ScenarioPlan | None
    trade_off: TradeOff | None
    warnings: tuple[Notice, ...]

    @property
    def headline(self) -> ScenarioPlan:
        """The optimum if there is one, else the first scenario."""
        return self.optimum or self.scenarios[0]

    @property
    def rows(self) -> list[ScenarioPlan]:
        return [plan for plan in (self.today, *self.scenarios, self.optimum) if plan]


def plan_area(models: Sequence[ZoneModel]) -> AreaPlan:
    """Dimension the zones of one study. With no scenario and no search, plan for the lowest edge level."""
    study = models[0].study
    today = plan_scenario(models, study.today) if study.today else None
    wanted = study.scenarios if study.scenarios or study.optimise else [Scenario(name="Plan")]
    scenarios = tuple(plan_scenario(models, scenario, today) for scenario in wanted)
    optimum = trade_off = None
    names = [zone.name for zone in study.zones]
    if study.optimise:
        best = optimise(models, study.optimise)
        chosen = Scenario(name="Optimum", zones=dict(zip(names, best.designs, strict=True)))
        optimum = plan_scenario(models, chosen, today)
        binding = dict(zip(names, best.binding, strict=True))
        trade_off = TradeOff(study.optimise.goal, binding, best.costs, best.exposures_w_m2, best.exact)
    plans = [plan for plan in (today, *scenarios, optimum) if plan]
    warnings = [text.about(plan.name) if len(plans) > 1 else text for plan in plans for text in plan.warnings]
    warnings[:0] = warned(
        "range", dict.fromkeys(flag for model in models for flag in standing_flags(model.curve))
    )
    if trade_off and not trade_off.exact:
        warnings.append(
            warning(
                "search", "there were too many site counts to try them all; a slightly better plan may exist"
            )
        )
    plan = AreaPlan(
        name=study.name or "Network plan",
        currency=study.cost.currency or ("sites" if all(model.site_cost == 1 for model in models) else ""),
        carriers=study.carriers,
        standard=study.limits.limit_table or study.limits.standard,
        limit_w_m2={model.zone.name: model.limit_w_m2 for model in models},
        today=today,
        scenarios=scenarios,
        optimum=optimum,
        trade_off=trade_off,
        warnings=tuple(warnings),
    )
    return _without_site_counts(plan) if any(verdict_of(m.curve)[0] is False for m in models) else plan


def _without_site_counts(plan: AreaPlan) -> AreaPlan:
    """A count goes into a budget and its warning does not, so a model that fails gives none.

    Today's sites are stated, and those for capacity owe nothing to the model, so both stay.
    """

    def withheld(row: ScenarioPlan) -> ScenarioPlan:
        zones = tuple(replace(zone, sites=None, coverage_sites=None, cost=None) for zone in row.zones)
        return replace(row, sites=None, cost=None, extra_sites=None, extra_cost=None, zones=zones)

    today = plan.today and replace(
        plan.today, zones=tuple(replace(z, coverage_sites=None) for z in plan.today.zones)
    )
    return replace(
        plan,
        today=today,
        scenarios=tuple(map(withheld, plan.scenarios)),
        optimum=plan.optimum and withheld(plan.optimum),
        trade_off=None,
        warnings=(
            *plan.warnings,
            warning("verdict", "No count of sites is given from a model that does not pass."),
        ),
    )
