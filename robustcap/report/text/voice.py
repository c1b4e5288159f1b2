"""Where a case has prices its results hold costs net of revenue, and a planner reads them as profit."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from robustcap.case.model import Case
from robustcap.report.text.numbers import known, money

NET_OF_REVENUE = "In the full tables, costs are net of revenue, so a profit is below zero."

_AS_PROFIT = {
    **{f"{which}cost": f"{which}profit" for which in ("", "best_", "nominal_", "worst_")},
    **dict.fromkeys(("worst_bound", "upper_bound", "guarantee"), "guaranteed_profit"),
    **{"objective": "profit", "difference": "difference", "min_min": "greatest_profit", "max_max": "least_profit"},
    **{"mean": "mean", "p50": "p50", "p90": "p10", "p95": "p5", "max": "min"},
}


@dataclass(frozen=True)
class Voice:
    """Called with a phrase about cost and its counterpart about profit, it gives the one that suits the case."""

    case: Case | None

    @property
    def of_profit(self) -> bool:
        return self.case is not None and self.case.has_prices

    def __call__(self, of_cost: str, of_profit: str) -> str:
        return of_profit if self.of_profit else of_cost

    @property
    def noun(self) -> str:
        return self("cost", "profit")

    @property
    def worse(self) -> str:
        return self("costs more", "earns less")

    @property
    def at_worst(self) -> str:
        return self("costs at most", "makes a profit of at least")

    @property
    def whatever(self) -> str:
        outages = self.case is not None and self.case.outages
        return "Whatever demand and outages in the set occur" if outages else "Whatever demand in the set occurs"

    def value(self, cost: Any) -> Any:
        return 0.0 - cost if self.of_profit and (isinstance(cost, pd.Series) or known(cost)) else cost

    def money(self, cost: float | None) -> str:
        return money(self.value(cost), self.case)

    def column(self, name: str) -> str:
        return _AS_PROFIT.get(name, name) if self.of_profit else name

    def table(self, table: pd.DataFrame) -> pd.DataFrame:
        if not self.of_profit:
            return table
        turned = {name: self.value(table[name].astype(float)) for name in table if name in _AS_PROFIT}
        return table.assign(**turned).rename(columns=_AS_PROFIT)
