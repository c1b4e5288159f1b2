"""Two sets over the same quantities: which says more, and how they lie to each other."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd

from robustcap.case.model import Case
from robustcap.case.names import Names
from robustcap.clock import Clock
from robustcap.errors import InputError
from robustcap.uncertainty.information.containment import lies_within
from robustcap.uncertainty.information.description import CUT_SHORT, unmeasured
from robustcap.uncertainty.region.region import Region
from robustcap.uncertainty.region.restating import case_with
from robustcap.uncertainty.set_results import Comparison
from robustcap.uncertainty.volume.estimate import Estimate
from robustcap.uncertainty.volume.geometry import Geometry, default_frame


def compare_sets(first: Case, second: Case, *, seed: int, clock: Clock, precision: float) -> Comparison:
    _require_same_quantities(first, second)
    one = Region(first)
    Region(second)  # Its faults are reported with its own rows.
    other = Region(_with_set_of(first, [second]))
    shared = _intersection(first, second)
    holds = shared is not None and lies_within(other, one, clock.share(0.15))
    held = shared is not None and lies_within(one, other, clock.share(0.15))
    geometries = [Geometry(region, clock) for region in (one, other)]
    frames = np.array([default_frame(one), default_frame(other)])
    frame = frames[:, 0].min(axis=0), frames[:, 1].max(axis=0)
    volumes = [
        geometry.log2_volume(seed=seed + k, clock=clock.share(1 / (3 - k)), precision=precision / 1.5)
        for k, geometry in enumerate(geometries)
    ]
    if holds and held:
        volumes[1] = volumes[0]
    wholes = [g.log2_frame(frame, seed=seed + 2, clock=clock.share(0.25), precision=precision) for g in geometries]
    common: Estimate | None = None
    dimension = -1
    if holds or held:
        common, dimension = volumes[bool(holds)], geometries[bool(holds)].dimension
    elif shared is not None:
        geometry = Geometry(shared, clock)
        common, dimension = geometry.log2_volume(seed=seed + 3, clock=clock, precision=precision), geometry.dimension
    rows = [
        {
            "set": name,
            "dimension": geometry.dimension,
            "log2_volume": _located(volume),
            "bits": _located(whole - volume),
            "overlap": 2 ** min(_located(common - volume), 0.0) if common and dimension == geometry.dimension else 0.0,
        }
        for name, geometry, volume, whole in zip(("first", "second"), geometries, volumes, wholes, strict=True)
    ]
    difference = volumes[0] - volumes[1]
    if (holds and held) or (difference.exact and abs(difference.value) < 1e-7):
        difference = Estimate(0.0)
    comparable = geometries[0].dimension == geometries[1].dimension
    parts = [*volumes, *wholes, *filter(None, [common])]
    beyond = [
        label for g, volume in zip(geometries, volumes, strict=True) if not volume.located for label in g.many_faced
    ]
    notes = {
        unmeasured(list(dict.fromkeys(beyond))): bool(beyond),
        "The sets differ in dimension, so their volumes cannot be compared.": not comparable,
        "The sets only touch: what they share has no volume.": 0 <= dimension < min(g.dimension for g in geometries),
        "It was not settled whether one set contains the other.": holds is None or held is None,
        CUT_SHORT: any(part.cut_short for part in parts),
    }
    relations = {(True, True): "equal", (True, False): "contains", (False, True): "within", (False, False): "overlaps"}
    return Comparison(
        command="compare",
        status="optimal" if all(part.exact for part in parts) and None not in (holds, held) else "feasible",
        notes=tuple(note for note, applies in notes.items() if applies),
        relation="disjoint" if shared is None else relations[bool(holds), bool(held)],
        first_contains_second=holds,
        second_contains_first=held,
        bits=difference.value if comparable and difference.located else None,
        bits_low=difference.low if comparable else None,
        bits_high=difference.high if comparable else None,
        sets=pd.DataFrame(rows),
        ranges=pd.DataFrame(
            {"name": one.names, "first_low": one.low, "first_high": one.high}
            | {"second_low": other.low, "second_high": other.high}
        ),
    )


def _located(estimate: Estimate) -> float:
    return estimate.value if estimate.located else math.nan


def _require_same_quantities(first: Case, second: Case) -> None:
    one, other = [Names(quantity.name for quantity in case.quantities) for case in (first, second)]
    problems = [
        f"{name} is a quantity of the {which} case only.{theirs.hint(name)}"
        for which, own, theirs in (("first", one, other), ("second", other, one))
        for name in own
        if name not in theirs
    ]
    if problems:
        raise InputError(" ".join(problems[:5]) + " Sets can be compared only over the same quantities.")


def _with_set_of(case: Case, sources: list[Case]) -> Case:
    """`case`, with its order of quantities, and with the set that all of `sources` allow."""
    limits = [{quantity.name: source.limits(quantity) for quantity in source.quantities} for source in sources]
    changed = {}
    for quantity in case.quantities:
        lows, highs = zip(*(limit[quantity.name] for limit in limits), strict=True)
        changed[quantity.name] = replace(quantity, min=max(lows), max=min(highs), nominal=None)
    return case_with(case, changed, tuple(row for source in sources for row in source.constraints))


def _intersection(first: Case, second: Case) -> Region | None:
    both = _with_set_of(first, [first, second])
    if any(low > high for low, high in map(both.limits, both.quantities)):
        return None
    try:
        return Region(both)
    except InputError:
        return None  # Each set alone is bounded, so the only fault left is that this one is empty.
