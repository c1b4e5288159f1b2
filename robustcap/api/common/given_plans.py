"""Reads the plan that a command is given: a file, a mapping, or an earlier answer."""

from robustcap.algorithms.planning.policy import Policy
from robustcap.algorithms.questions.evaluation import Given
from robustcap.api.common.job import Job
from robustcap.case.model import StoredPlan
from robustcap.io.results.plans import PlanSource, read_plan
from robustcap.network.derived import built
from robustcap.results import Answer


def stored_plan(source: PlanSource | Answer, job: Job) -> StoredPlan:
    if isinstance(source, Answer):
        policy = getattr(source, "policy", None)
        source = {
            "open": None if source.open is None else list(source.open),
            "capacities": {} if source.capacities is None else source.capacities.to_dict(),
            "sources": source.sources,
            "schedule": source.schedule,
            "policy": None if policy is None else policy.to_dict("records"),
        }
    stored = read_plan(source, job.case)
    job.notes += stored.notes
    job.has_plan = True
    return stored


def given_design(source: PlanSource | Answer, job: Job) -> StoredPlan:
    """For a command that routes at least cost."""
    stored = stored_plan(source, job)
    if stored.policy:
        job.notes.append(f"The policy in {stored.name} is set aside: goods are routed at least cost.")
    return stored


def given_plan(stored: StoredPlan, job: Job) -> Given:
    """With its policy, unless it has none or an edit has broken it."""
    policy = Policy(built(job.case, stored.design), job.region, stored.policy) if stored.policy else None
    if policy and (fault := policy.fault()):
        job.notes.append(f"The policy in {stored.name} breaks {fault}, so least-cost routing is used in its place.")
        policy = None
    return Given(stored.name, stored.design, policy)
