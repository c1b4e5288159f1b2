"""The headline, guarantee and key figures of each kind of answer.

A claim of proof rests on the bounds as well as the status: "optimal" without two bounds is not called proven.
"""

from robustcap.case.model import Arc
from robustcap.report.text.numbers import counted, known, listed, money, percent
from robustcap.report.text.summary import Figure, Summary
from robustcap.results import Answer, Bounds, Link, Plan, Study, relative_gap

MOST_NAMED = 8
"""The most open candidates that a headline names."""

_LINK_MEASURES = {"cost": "arc cost", "load": "arc load", "utilisation": "arc utilisation"}
_CLOSED_GAP = 1e-7
_BOUNDS = {"Guarantee": "objective", "Nominal cost": "nominal", "Least cost": "min_min", "Greatest cost": "max_max"}


def verdict(answer: Answer) -> Summary:
    if answer.status not in ("optimal", "feasible"):
        return Summary(_failure(answer))
    if isinstance(answer, Bounds):
        return _bounds(answer)
    if isinstance(answer, Plan):
        return _plan(answer) if decides(answer) else _network_as_it_is(answer)
    if isinstance(answer, Link):
        return _link(answer)
    return _worst_case(answer) if is_at_worst(answer) else _least_cost(answer)


def is_at_worst(answer: Answer) -> bool:
    """Whether the answer's demand and routing are those of the worst case."""
    if isinstance(answer, Link):
        return answer.worst_case
    return isinstance(answer, Plan) or answer.command.replace("_", "-") == "worst-case"


def decides(answer: Answer) -> bool:
    """Whether there are sites to open or capacities to buy."""
    if answer.case is not None:
        return answer.case.has_design
    return bool(answer.open) or (answer.capacities is not None and len(answer.capacities) > 0)


def decision(answer: Answer) -> str:
    opened = answer.open or ()
    bought = [] if answer.capacities is None else list(answer.capacities.index[answer.capacities > 1e-9])
    candidates = len(answer.case.candidates) if answer.case else len(opened)
    if opened:
        share = "all" if len(opened) == candidates else f"{len(opened):,} of the"
        which = listed(opened) if len(opened) <= MOST_NAMED else f"{share} {counted(candidates, 'candidate')}"
        text = f"Open {which}"
    else:
        text = "Open no candidate" if candidates else ""
    if bought and set(bought) == set(opened):
        return f"{text}, and buy capacity {'there' if len(bought) == 1 else 'at each'}."
    if bought:
        arcs = answer.case is not None and any(isinstance(answer.case.elements.get(name), Arc) for name in bought)
        where = listed(bought) if len(bought) <= 3 else counted(len(bought), "place" if arcs else "site")
        return f"{text}, and buy capacity at {where}." if text else f"Buy capacity at {where}."
    return f"{text or 'Buy no capacity'}."


def _gap(answer: Answer) -> float | None:
    if known(answer.lower_bound) and known(answer.upper_bound):
        return relative_gap(answer.lower_bound, answer.upper_bound)
    return None


def _proven(answer: Answer) -> str:
    """The words for a finished proof, or nothing."""
    gap = _gap(answer)
    if answer.status != "optimal" or gap is None:
        return ""
    return "proven" if gap <= _CLOSED_GAP else f"proven to within {percent(max(gap, 1e-4))}"


def _failure(answer: Answer) -> str:
    if answer.status == "unbounded":
        return "The cost has no finite optimum."
    if answer.status == "no_solution":
        return "The run ended without an answer."
    if answer.status == "invalid":
        return "The input is not valid."
    if isinstance(answer, Plan) and answer.recourse != "full":
        return f"No plan with {answer.recourse} routing can serve every demand in the set."
    if isinstance(answer, Plan) and decides(answer):
        return "No plan can serve every demand in the set."
    if isinstance(answer, Bounds):
        return "No demand in the set can be served."
    return "Some demand in the set cannot be served." if is_at_worst(answer) else "This demand cannot be served."


def _figures(answer: Answer, *costs: tuple[str, float | None, str]) -> list[Figure]:
    currency = answer.case.currency if answer.case else ""
    return [
        Figure(name, value, remark, currency, bounds=_BOUNDS.get(name, ""))
        for name, value, remark in costs
        if known(value)
    ]


def _gap_figure(answer: Answer) -> list[Figure]:
    gap = _gap(answer)
    return (
        []
        if gap is None or _proven(answer)
        else [Figure("Gap", gap, "between the bounds", is_share=True, bounds="objective")]
    )


def _least_cost(answer: Answer) -> Summary:
    cost = money(answer.objective, answer.case)
    if proven := _proven(answer):
        headline, guarantee = f"The least cost for this demand is {cost}.", f"No cheaper answer exists ({proven})."
    else:
        headline, guarantee = f"The cheapest answer found for this demand costs {cost}.", "A cheaper one may exist"
        floor = answer.lower_bound
        guarantee += f", but none below {money(floor, answer.case)}." if known(floor) else "."
    return Summary(headline, guarantee, [*_figures(answer, ("Cost", answer.objective, "")), *_gap_figure(answer)])


def _link(answer: Link) -> Summary:
    def shown(value: float | None) -> str:
        if answer.measure == "utilisation" and known(value):
            return percent(value)
        return money(value, answer.case if answer.measure == "cost" else None)

    measure = _LINK_MEASURES[answer.measure]
    served = "With all of the worst demand served" if answer.worst_case else "With all demand served"
    if proven := _proven(answer):
        guarantee = f"This is optimal ({proven})."
    else:
        limits = (("at least", answer.lower_bound), ("at most", answer.upper_bound))
        limited = " and ".join(f"{words} {shown(bound)}" for words, bound in limits if known(bound))
        guarantee = f"The search is unfinished: the true value is {limited or 'not known'}."
    return Summary(f"{served}, the largest {measure} can be held to {shown(answer.objective)}.", guarantee)


def _bounds(answer: Bounds) -> Summary:
    limits = (("at least", answer.min_min), ("at most", answer.max_max))
    limited = " and ".join(f"{words} {money(cost, answer.case)}" for words, cost in limits if known(cost))
    headline = f"The cost is {limited}." if limited else "No limit on the cost was found."
    guarantee = "This covers every demand in the set and every decision, wasteful ones too."
    if answer.status != "optimal":
        guarantee += " The search is unfinished, so the true range may be narrower."
    figures = _figures(
        answer,
        ("Least cost", answer.min_min, "min-min: the best demand, the best decisions"),
        ("Greatest cost", answer.max_max, "max-max: the worst demand, the worst decisions"),
    )
    return Summary(headline, guarantee, figures)


def _ceiling(answer: Answer) -> str:
    if proven := _proven(answer):
        return f"No demand in the set costs more ({proven})."
    if known(answer.upper_bound):
        return f"A worse demand may exist, but none costs more than {money(answer.upper_bound, answer.case)}."
    return "A worse demand may exist: this run gives no upper limit on the cost."


def _worst_case(answer: Answer) -> Summary:
    headline = f"The worst demand{'' if _proven(answer) else ' found'} costs {money(answer.objective, answer.case)}."
    return Summary(headline, _ceiling(answer), _cost_range(answer, answer.objective))


def _network_as_it_is(answer: Plan) -> Summary:
    worst = worst_found(answer)
    found = "" if _proven(answer) else " found"
    headline = f"With the network as it is, the worst demand{found} costs {money(worst, answer.case)}."
    return Summary(headline, _ceiling(answer), _cost_range(answer, worst))


def _plan(answer: Plan) -> Summary:
    rivals = "plan" if answer.recourse == "full" else f"plan with {answer.recourse} routing"
    if known(answer.upper_bound):
        guarantee = (
            f"Whatever demand in the set occurs, this plan costs at most {money(answer.upper_bound, answer.case)}."
        )
    else:
        guarantee = "This plan has no guarantee yet: the run ended before its worst case was bounded."
    if proven := _proven(answer):
        guarantee += f" No {rivals} can guarantee less ({proven})."
    elif known(answer.lower_bound):
        floor = money(answer.lower_bound, answer.case)
        guarantee += f" A better one may exist, but no {rivals} can guarantee less than {floor}."
    else:
        guarantee += " A better one may exist."
    return Summary(decision(answer), guarantee, _cost_range(answer, worst_found(answer)))


def worst_found(answer: Answer) -> float | None:
    """The cost at the answer's own demand."""
    costs = (getattr(answer, "worst_found", None), getattr(answer, "worst_cost", None), answer.objective)
    return next((cost for cost in costs if known(cost)), None)


def _cost_range(answer: Answer, worst: float | None) -> list[Figure]:
    costs = []
    if isinstance(answer, Study):
        costs += [("Best cost", answer.best_cost, "at the kindest demand")]
        costs += [("Nominal cost", answer.nominal_cost, "at the expected demand")]
    limit = answer.upper_bound
    if known(worst) and known(limit) and relative_gap(worst, limit) <= _CLOSED_GAP:
        costs += [("Worst cost", worst, "no demand costs more")]
    else:
        costs += [("Worst cost", worst, "at the worst demand found"), ("Guarantee", limit, "no demand costs more")]
    return [*_figures(answer, *costs), *_gap_figure(answer)]
