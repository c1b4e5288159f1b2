"""The headline, guarantee and key figures of each kind of answer.

A claim of proof rests on the bounds as well as the status: "optimal" without two bounds is not called proven.
"""

from robustcap.report.text.decisions import decides, decision
from robustcap.report.text.numbers import known, money, percent
from robustcap.report.text.savings import saving_figures
from robustcap.report.text.summary import Figure, Summary
from robustcap.report.text.voice import Voice
from robustcap.results import Answer, Bounds, Link, Plan, Study, relative_gap

_LINK_MEASURES = {"cost": "arc cost", "load": "arc load", "utilisation": "arc utilisation"}
_CLOSED_GAP = 1e-7
_AS_ONE = 1e-4
"""A worst cost this close to its guarantee needs no figure of its own."""
_BOUNDS = {"Guarantee": "objective", "Nominal cost": "nominal", "Least cost": "min_min", "Greatest cost": "max_max"}
_PROFITS = {
    "Cost": "Profit",
    "Least cost": "Greatest profit",
    "Greatest cost": "Least profit",
    "Best cost": "Best profit",
    "Nominal cost": "Nominal profit",
    "Worst cost": "Worst profit",
    "Guarantee": "Guarantee",
}


def verdict(answer: Answer) -> Summary:
    if answer.status not in ("optimal", "feasible"):
        return Summary(_failure(answer))
    if isinstance(answer, Bounds):
        return _bounds(answer)
    if isinstance(answer, Plan):
        if answer.nominal_weight:
            return _blended_plan(answer, answer.nominal_weight)
        return _plan(answer) if decides(answer) else _network_as_it_is(answer)
    if isinstance(answer, Link):
        return _link(answer)
    return _worst_case(answer) if is_at_worst(answer) else _least_cost(answer)


def is_at_worst(answer: Answer) -> bool:
    """Whether the answer's demand and routing are those of the worst case."""
    if isinstance(answer, Link):
        return answer.worst_case
    return isinstance(answer, Plan) or answer.command.replace("_", "-") == "worst-case"


def occasion(answer: Answer) -> str:
    """The demand that the answer's routing belongs to, as it reads after "at"."""
    if answer.status not in ("optimal", "feasible"):
        return "this demand"
    if is_at_worst(answer):
        return "the worst demand"
    return "the best demand" if isinstance(answer, Bounds) else "this demand"


def _gap(answer: Answer) -> float | None:
    if known(answer.lower_bound) and known(answer.upper_bound):
        at_break_even = answer.gap == 0 and answer.upper_bound - answer.lower_bound <= _CLOSED_GAP
        return 0.0 if at_break_even else relative_gap(answer.lower_bound, answer.upper_bound)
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
    if answer.plan_name is not None:
        demand = "every demand in the set" if is_at_worst(answer) else "this demand"
        return f"The plan “{answer.plan_name}” cannot serve {demand}."
    if isinstance(answer, Plan) and answer.recourse != "full":
        return f"No plan with {answer.recourse} routing can serve every demand in the set."
    if isinstance(answer, Plan) and decides(answer):
        return "No plan can serve every demand in the set."
    if isinstance(answer, Bounds):
        return "No demand in the set can be served."
    return "Some demand in the set cannot be served." if is_at_worst(answer) else "This demand cannot be served."


def _figures(answer: Answer, *costs: tuple[str, float | None, str]) -> list[Figure]:
    currency, voice = answer.case.currency if answer.case else "", Voice(answer.case)
    return [
        Figure(voice(name, _PROFITS[name]), voice.value(value), remark, currency, bounds=_BOUNDS.get(name, ""))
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


def _costs(say: Voice) -> str:
    return say("costs", "gives a profit of")


def _least_cost(answer: Answer) -> Summary:
    say = Voice(answer.case)
    cost, floor, cheaper = say.money(answer.objective), answer.lower_bound, say("cheaper", "better")
    if proven := _proven(answer):
        headline = f"The {say('least cost', 'greatest profit')} for this demand is {cost}."
        guarantee = f"No {cheaper} answer exists ({proven})."
    else:
        headline = f"The {say('cheapest', 'best')} answer found for this demand {_costs(say)} {cost}."
        guarantee = f"A {cheaper} one may exist"
        guarantee += f", but none {say('below', 'above')} {say.money(floor)}." if known(floor) else "."
    if answer.plan_name is not None:
        headline = f"Under “{answer.plan_name}”, t{headline[1:]}"
        guarantee = guarantee.replace("answer exists", "routing exists")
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
    say = Voice(answer.case)
    limits = ((say("at least", "at most"), answer.min_min), (say("at most", "at least"), answer.max_max))
    limited = " and ".join(f"{words} {say.money(cost)}" for words, cost in limits if known(cost))
    headline = f"The {say.noun} is {limited}." if limited else f"No limit on the {say.noun} was found."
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
    say = Voice(answer.case)
    if proven := _proven(answer):
        return f"No demand in the set {say.worse} ({proven})."
    if known(answer.upper_bound):
        return f"A worse demand may exist, but none {say.worse} than {say.money(answer.upper_bound)}."
    return f"A worse demand may exist: this run gives no {say('upper', 'lower')} limit on the {say.noun}."


def _worst_case(answer: Answer) -> Summary:
    say = Voice(answer.case)
    headline = f"The worst demand{'' if _proven(answer) else ' found'} {_costs(say)} {say.money(answer.objective)}."
    return Summary(headline, _ceiling(answer), _cost_range(answer, answer.objective))


def _network_as_it_is(answer: Plan) -> Summary:
    worst, say = worst_found(answer), Voice(answer.case)
    # A policy's worst case may be known exactly where no bound on other policies is.
    reached = known(worst) and known(answer.upper_bound) and relative_gap(worst, answer.upper_bound) <= _CLOSED_GAP
    under_policy = reached and answer.recourse != "full" and not _proven(answer)
    found = "" if _proven(answer) or under_policy else " found"
    headline = f"With the network as it is, the worst demand{found} {_costs(say)} {say.money(worst)}."
    guarantee = f"Under this policy, no demand in the set {say.worse}." if under_policy else _ceiling(answer)
    return Summary(headline, guarantee, _cost_range(answer, worst))


def _plan(answer: Plan) -> Summary:
    rivals = "plan" if answer.recourse == "full" else f"plan with {answer.recourse} routing"
    say = Voice(answer.case)
    better = say("less", "more")
    if known(answer.upper_bound):
        guarantee = f"{say.whatever}, this plan {say.at_worst} {say.money(answer.upper_bound)}."
    else:
        guarantee = "This plan has no guarantee yet: the run ended before its worst case was bounded."
    if answer.plan_name is not None:
        guarantee += f" That is its worst case ({proven})." if (proven := _proven(answer)) else ""
    elif proven := _proven(answer):
        guarantee += f" No {rivals} can guarantee {better} ({proven})."
    elif known(answer.lower_bound):
        floor = say.money(answer.lower_bound)
        guarantee += f" A better one may exist, but no {rivals} can guarantee {better} than {floor}."
    else:
        guarantee += " A better one may exist."
    return Summary(decision(answer), guarantee, _cost_range(answer, worst_found(answer)))


def _blended_plan(answer: Plan, weight: float) -> Summary:
    """Here the bounds are on the blend, and the guarantee stands apart from them."""
    say, proven = Voice(answer.case), _proven(answer)
    blend = f"{percent(weight)} of the nominal {say.noun} and {percent(1 - weight)} of the worst"
    guarantee = f"{say.whatever}, this plan {say.at_worst} {say.money(answer.guarantee)}."
    guarantee += f" Its blend of {blend} is {say.money(answer.objective)}."
    if proven:
        guarantee += f" No plan has a better one ({proven})."
    elif known(answer.lower_bound):
        guarantee += f" A better one may exist, but none {say('below', 'above')} {say.money(answer.lower_bound)}."
    else:
        guarantee += " A better one may exist."
    headline = decision(answer) if decides(answer) else "The network leaves nothing to decide."
    return Summary(headline, guarantee, _cost_range(answer, worst_found(answer)))


def worst_found(answer: Answer) -> float | None:
    """The cost at the answer's own demand."""
    costs = (getattr(answer, "worst_found", None), getattr(answer, "worst_cost", None), answer.objective)
    return next((cost for cost in costs if known(cost)), None)


def _cost_range(answer: Answer, worst: float | None) -> list[Figure]:
    costs = []
    if isinstance(answer, Study) and not saving_figures(answer):  # Those take its place.
        costs += [("Best cost", answer.best_cost, "at the kindest demand")]
    if isinstance(answer, Plan):
        costs += [("Nominal cost", answer.nominal_cost, "at the expected demand")]
    limit = answer.guarantee if isinstance(answer, Plan) and answer.nominal_weight else answer.upper_bound
    none_worse = f"no demand {Voice(answer.case).worse}"
    if known(worst) and known(limit) and relative_gap(worst, limit) <= _CLOSED_GAP:
        costs += [("Worst cost", worst, none_worse)]
    elif known(worst) and known(limit) and relative_gap(worst, limit) <= _AS_ONE:
        costs += [("Guarantee", limit, none_worse)]
    else:
        costs += [("Worst cost", worst, "at the worst demand found"), ("Guarantee", limit, none_worse)]
    return [*_figures(answer, *costs), *_gap_figure(answer)]
