"""What a table of benchmark runs says: who contradicts whom, who is fastest, and the performance profile."""

import numpy as np
import pandas as pd

from robustcap.experiments.measurement import MAXIMISED
from robustcap.experiments.run_results import SETTLED

_ROUNDING = 1e-5
"""The relative overlap of two bounds that solvers' tolerances explain."""
_CONTENDER = ["problem", "variant", "solver"]
_INSTANCE = ["problem", "case", "seed"]


def _claims(runs: pd.DataFrame) -> tuple[pd.Series, pd.Series]:
    """The range that each run proves for the optimum. Infeasible and unbounded are optima at one infinity each."""
    infeasible, unbounded = runs["status"] == "infeasible", runs["status"] == "unbounded"
    # A demand that cannot be served is dearer than any other, whereas max-max then has nothing to choose from.
    dearest = runs["problem"] == "max-max"
    above, below = (infeasible & ~dearest) | (unbounded & dearest), (unbounded & ~dearest) | (infeasible & dearest)
    lower, upper = runs["lower_bound"].fillna(-np.inf), runs["upper_bound"].fillna(np.inf)
    return lower.mask(above, np.inf), upper.mask(below, -np.inf)


def _exceeds(lower: pd.Series | float, upper: pd.Series | float) -> np.ndarray:
    return np.greater(lower, upper) & ~np.isclose(lower, upper, rtol=_ROUNDING, atol=1e-9)


def contradictions(runs: pd.DataFrame) -> tuple[pd.Series, pd.DataFrame]:
    """Whether each run's proven bounds contradict another's, and the widest contradiction of each case and problem."""
    lower, upper = _claims(runs)
    flagged, rows = pd.Series(False, runs.index), []

    def title(run: int) -> str:
        return "{variant} on {solver}, seed {seed} ({status})".format_map(runs.loc[run])

    for (case, problem), group in runs.groupby(["case", "problem"], sort=False):
        low, high = lower[group.index], upper[group.index]
        flagged[group.index] = _exceeds(low, high.min()) | _exceeds(low.max(), high)
        if flagged[group.index].any():
            rows.append((case, problem, title(low.idxmax()), low.max(), title(high.idxmin()), high.min()))
    table = pd.DataFrame(rows, columns=["case", "problem", "run", "at_least", "other_run", "at_most"])
    return flagged, table.replace([np.inf, -np.inf], np.nan)


def _proof_seconds(runs: pd.DataFrame) -> pd.Series:
    """NaN for a run that proved nothing, or whose proof is disputed."""
    return runs["seconds"].where(runs["status"].isin(SETTLED) & ~runs["disagrees"]).clip(lower=1e-6)


def ranking(runs: pd.DataFrame, time_limit: float, gap: float) -> pd.DataFrame:
    """`mean_seconds` is geometric, and counts a run that set out to prove its answer and did not at the time limit."""
    runs = runs[~runs["status"].isin(("unsupported", "not_run"))]
    value = runs["objective"].mask(runs["problem"].isin(MAXIMISED), -runs["objective"]).mask(runs["disagrees"])
    best = value.groupby([runs["problem"], runs["case"]]).transform("min")
    heuristic = (runs["problem"] == "worst-case") & runs["variant"].isin(("dv", "anneal"))
    unproven = runs["status"].isin(("feasible", "no_solution", "failed")) | runs["disagrees"]
    scored = runs.assign(
        proven=~unproven,
        best_found=value - best <= max(gap, _ROUNDING) * best.abs(),
        logarithm=np.log(runs["seconds"].mask(unproven & ~heuristic, time_limit).clip(lower=1e-6)),
    )
    table = scored.groupby(_CONTENDER, sort=False, as_index=False).agg(
        runs=("status", "size"),
        proven=("proven", "sum"),
        best_found=("best_found", "sum"),
        mean_seconds=("logarithm", "mean"),
    )
    table["mean_seconds"] = np.exp(table["mean_seconds"])
    order = {"problem": True, "proven": False, "best_found": False, "mean_seconds": True}
    return table.sort_values(list(order), ascending=list(order.values()), ignore_index=True)


def profile(runs: pd.DataFrame) -> pd.DataFrame:
    """The steps of Dolan and Moré's performance profile. Each curve starts at a ratio of 1."""
    runs = runs.assign(proof=_proof_seconds(runs))
    runs["ratio"] = runs["proof"] / runs.groupby(_INSTANCE)["proof"].transform("min")
    rows = []
    for contender, group in runs.groupby(_CONTENDER, sort=False):
        if (group["status"] != "unsupported").any():
            steps = sorted({1.0, *group["ratio"].dropna()})
            rows += [(*contender, step, float((group["ratio"] <= step).mean())) for step in steps]
    return pd.DataFrame(rows, columns=[*_CONTENDER, "ratio", "share"])
