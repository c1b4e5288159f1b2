"""Compares the location model's linkings and formulations on HiGHS, to choose its defaults.

    python -m benchmarks variants [CASE ...]

Linkings are compared on the cases with candidates, and formulations on those whose costs are not convex.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import robustcap
from benchmarks.textbook import fixed_charge_case, location_case
from robustcap import Case
from robustcap.case.model import Breakpoint
from robustcap.examples import example_path
from robustcap.formulations.location import DEFAULT_FORMULATION, DEFAULT_LINKING
from robustcap.network.cost_curves import has_convex_costs
from robustcap.report.text.summary import table_text

TIME_LIMIT, SEEDS = 4.0, (0, 1)


def generated(markets: int, seed: int, **family: Any) -> Case:
    case = robustcap.generate(markets=markets, seed=seed, **family).case
    assert case is not None
    return case


def with_tiers(case: Case, pricing: Any, fixed: float = 0.0) -> Case:
    """Two discounts on every arc, from about one and two markets' demand. `fixed` sizes a charge for entering each."""
    random = np.random.default_rng(0)
    usual = float(np.mean([demand.nominal or demand.max for demand in case.demands]))

    def tiers(cost: float) -> tuple[Breakpoint, ...]:
        starts = np.round(usual * random.uniform(0.6, 1.2) * np.array([1, 2])).tolist()
        return tuple(
            Breakpoint(s, cost * cut, fixed * cost * s, pricing) for s, cut in zip(starts, (0.8, 0.6), strict=True)
        )

    return replace(case, arcs=tuple(replace(arc, breakpoints=tiers(arc.unit_cost)) for arc in case.arcs))


def markdown(table: pd.DataFrame) -> str:
    header, rows = table_text(table, len(table))
    lines = [[name for name, _ in header], ["---:" if numeric else "---" for _, numeric in header], *rows]
    return "".join(f"| {' | '.join(line)} |\n" for line in lines)


def report(title: str, cases: Mapping[str, Case], **variants: Any) -> None:
    bench = robustcap.bench(cases, seeds=SEEDS, time_limit=TIME_LIMIT, memory=False, checkpoint=None, **variants)
    print(f"{title}, on {len(cases)} cases with {len(SEEDS)} seeds and {TIME_LIMIT:g} s for each run:\n")
    print(markdown(bench.ranking.drop(columns=["problem", "solver"])), flush=True)
    if len(bench.disagreements):
        print(f"These runs DISAGREE:\n\n{markdown(bench.disagreements)}")


def main(paths: Sequence[str] = ()) -> None:
    given = {Path(path).name: robustcap.load(path) for path in paths}
    sited = {
        "location 15 x 50": location_case(15, 50, 1),
        "location 25 x 60": location_case(25, 60, 2),
        "fixed charge 6 x 10": fixed_charge_case(6, 10, 1),
        "50 markets": generated(50, 1, sites=True),
        "25 markets, 3 products": generated(25, 2, sites=True, products=3),
        "europe": robustcap.load(example_path("europe")),
    } | {name: case for name, case in given.items() if case.candidates}
    tiered = {
        "incremental discounts": with_tiers(generated(12, 1), "incremental"),
        "all-units discounts": with_tiers(generated(8, 2), "all_units"),
        "fixed-cost tiers": with_tiers(generated(12, 3), "incremental", fixed=0.1),
        "discounts and sites": with_tiers(generated(12, 4, sites=True), "incremental"),
        "paper_40_nodes": robustcap.load(example_path("paper_40_nodes")),
    } | {name: case for name, case in given.items() if not has_convex_costs(case)}
    report("Linkings", sited, linkings="all", formulations=DEFAULT_FORMULATION)
    report("Formulations", tiered, formulations="all", linkings=DEFAULT_LINKING)
