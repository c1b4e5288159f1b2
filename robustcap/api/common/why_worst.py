"""How a worst demand departs from nominal, summed by group, product, period, driver and supplier."""

import math
from collections import defaultdict
from typing import Any

import numpy as np
import pandas as pd

from robustcap.api.common.tables import table
from robustcap.case.model import Case
from robustcap.case.periods import stated_name
from robustcap.results import Answer


def why_worst(case: Case, worst: Answer, nominal: Answer | None = None) -> pd.DataFrame | None:
    """With the routing at `nominal` demand, each row also has what its demand costs more. The case is unrolled."""
    if worst.markets is None or worst.flows is None or worst.demand is None:
        return None
    values, usual = worst.markets["demand"].to_numpy(), worst.markets["nominal"].to_numpy()
    extra, at_nominal = np.full(len(values), np.nan), {q.name: q.nominal for q in case.quantities}
    if nominal and nominal.markets is not None and nominal.flows is not None and nominal.demand is not None:
        usual, at_nominal = nominal.markets["demand"].to_numpy(), nominal.demand.to_dict()
        extra = _borne(case, worst.markets) - _borne(case, nominal.markets)
    if np.isnan(usual).any():
        return None
    figures = np.column_stack([usual, values, extra])
    rows: list[Any] = [(*key, *figures[places].sum(axis=0).tolist()) for key, places in _members(case).items()]
    for driver in case.drivers if worst.drivers is not None else ():
        moved = sum(at_nominal[name] or 0.0 for name in driver.moves)
        rows.append(("driver", driver.name, moved, moved * (1 + worst.drivers[driver.name]), None))  # type: ignore[index]
    offers: dict[str, np.ndarray] = defaultdict(lambda: np.zeros(2))
    for supply in (s for s in case.supplies if s.name in at_nominal and not pd.isna(at_nominal[s.name])):
        offers[stated_name(case.elements[supply.node])] += at_nominal[supply.name], worst.demand[supply.name]
    rows += [("supply", name, was, now, None) for name, (was, now) in offers.items() if not math.isclose(was, now)]
    cells = [(by, name, was, now, now / was - 1 if was else None, cost) for by, name, was, now, cost in rows]
    return table(cells, "by name", "nominal worst growth extra_cost")


def _borne(case: Case, markets: pd.DataFrame) -> np.ndarray:
    """What each demand costs, served or not, less its revenue. Fixed costs are the same at any demand."""
    penalties = markets["unserved"].to_numpy() * [demand.shortage_cost or 0.0 for demand in case.demands]
    return (markets["variable_cost"] - markets.get("revenue", 0.0)).to_numpy() + penalties


def _members(case: Case) -> dict[tuple[str, str], list[int]]:
    """The demands behind each row. Where no market is in a group, each stands alone."""
    nodes = {node.name: node for node in case.nodes}
    grouped = any(nodes[demand.node].groups for demand in case.demands)
    kinds: dict[str, dict[str, list[int]]] = {by: defaultdict(list) for by in ("group", "market", "product", "period")}
    for place, demand in enumerate(case.demands):
        node = nodes[demand.node]
        for name in node.groups if grouped else [stated_name(node)]:
            kinds["group" if grouped else "market"][name].append(place)
        kinds["product"][demand.product].append(place)
        kinds["period"][demand.period].append(place)
    members = {("all", "all demand"): list(range(len(case.demands)))}
    for by, names in kinds.items():
        members |= {(by, name): places for name, places in names.items() if len(names) > 1 or by == "group"}
    return members
