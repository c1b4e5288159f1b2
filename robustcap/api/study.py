"""The main job: plan, then set the plan's best, nominal and worst cost beside those of planning for nominal demand."""

from typing import Any, Unpack

from robustcap.algorithms.routing.cost_range import min_min
from robustcap.algorithms.worst_case import is_convex_case
from robustcap.api.answers import Fields, table, unbounded_fields
from robustcap.api.cases import CaseSource
from robustcap.api.job import Job, Options, known, running
from robustcap.api.known_demand import bounds_fields, flow_fields
from robustcap.api.points import nominal_point
from robustcap.api.robust import plan_fields, worst_case_fields
from robustcap.api.worth import information_table
from robustcap.case.model import Design
from robustcap.formulations.compiled import seconds_to_build
from robustcap.matrix.program import Array
from robustcap.network.derived import built
from robustcap.results import Answer, Study


def solve(case: CaseSource, **options: Unpack[Options]) -> Study:
    """The whole study: the robust plan where there is something to decide, its costs, worst demand and bottlenecks."""
    with running(case, options) as job:
        return job.finish(Study(command="solve", **(unbounded_fields(job, job.case) or _study(job))))


def _design(fields: Fields) -> Design:
    return Design(frozenset(fields["open"]), fields["capacities"].to_dict())


def _study(job: Job) -> Fields:
    context, case = job.context, job.case
    point, notes = nominal_point(job.region)
    job.notes += notes
    fields = plan_fields(job, context.within(0.65 if case.has_design else 0.8)) if case.has_design else None
    fields = fields or worst_case_fields(job, context.within(0.8), Design())
    if "open" not in fields:
        return fields
    design = _design(fields)
    fields["worst_cost"] = fields.get("worst_found") or fields["objective"]

    def has_time(models: float) -> bool:
        return context.clock.left > 1.5 * models * seconds_to_build(case)

    if context.clock.with_grace().left < 2 * seconds_to_build(case):
        job.notes.append("There was no time for the nominal and best costs. Give a longer --time-limit.")
        return fields
    nominal = flow_fields(job, context.step(0.15), point, design)
    fields |= {
        "nominal": Answer(command="flow", case=case, **nominal),
        "nominal_cost": nominal.get("objective"),
    }
    if nominal["status"] == "infeasible":
        job.notes.append("The nominal demand cannot be served.")
    network = built(case, design)
    if has_time(1):
        fields["best_cost"] = known(min_min(network, job.region, context.step(0.3)).objective)
    if is_convex_case(network) and job.region.contains(point) and has_time(2):
        # The search's own last climb starts next to the top. The one from nominal demand shows how cost grows.
        fields["trace"] = worst_case_fields(job, context.step(0.1), design, "dv", [point]).get("trace")
    if has_time(2):
        absolute = bounds_fields(job, context.step(0.25))
        job.notes += absolute["notes"] if absolute["status"] == "feasible" else ()
        fields |= {"min_min": absolute.get("min_min"), "max_max": absolute.get("max_max")}
    if case.has_design and has_time(4):
        fields |= _beside_nominal_plan(job, fields, point)
    if case.constraints and context.clock.left > 0.5 and has_time(12):
        # A side table is not worth a long wait, nor the last digits.
        step = context.step(0.9, at_most=max(10.0, context.clock.elapsed / 3), gap=max(context.gap, 1e-3))
        fields["information"] = information_table(job, step, design)
    return fields


def _beside_nominal_plan(job: Job, robust: Fields, point: Array) -> Fields:
    nominal = flow_fields(job, job.context.step(0.3), point)
    if "open" not in nominal:
        return {}
    worst = worst_case_fields(job, job.context.step(0.6), _design(nominal))
    servable = False if worst["status"] == "infeasible" else worst.get("upper_bound") is not None or None
    proven = robust["upper_bound"] is not None or None
    rows: list[tuple[Any, ...]] = [
        (
            "robust",
            ", ".join(robust["open"]),
            proven,
            robust["nominal_cost"],
            robust["worst_cost"],
            robust["upper_bound"],
        ),
        (
            "nominal",
            ", ".join(nominal["open"]),
            servable,
            nominal["objective"],
            worst.get("objective"),
            worst.get("upper_bound"),
        ),
    ]
    comparison = table(rows, "plan open servable", "nominal_cost worst_cost worst_bound")
    return {
        "comparison": comparison[["plan", "open", "nominal_cost", "worst_cost", "worst_bound", "servable"]],
        "robustness_cost": _difference(robust["nominal_cost"], nominal["objective"]),
        "robustness_saving": _difference(worst.get("lower_bound"), robust["upper_bound"]),
    }


def _difference(first: float | None, second: float | None) -> float | None:
    return None if first is None or second is None else first - second
