"""Everything that `info` says about one set."""

import math
from contextlib import suppress
from textwrap import shorten

import numpy as np
import pandas as pd

from robustcap.case.names import first_few
from robustcap.clock import Clock, OutOfTime
from robustcap.errors import InputError
from robustcap.uncertainty.information.bits import added_bits, strongest_first
from robustcap.uncertainty.information.containment import CURVED_TOLERANCE, Verdict, redundant_constraints
from robustcap.uncertainty.region.budgets import FEW_TERMS
from robustcap.uncertainty.region.composed import Composed
from robustcap.uncertainty.region.region import Region
from robustcap.uncertainty.set_results import Information
from robustcap.uncertainty.volume.estimate import CONFIDENCE, Estimate
from robustcap.uncertainty.volume.geometry import OWN_LIMITS, Box, Geometry, default_frame

CUT_SHORT = "The time limit ended the sampling early, so another run may differ within the intervals."


def unmeasured(labels: list[str]) -> str:
    shown = first_few([f'"{shorten(label, 60, placeholder=" …")}"' for label in labels], 3)
    return (
        f"The volume of a set with {shown} was not found. Past {FEW_TERMS} deviations in a constraint, that takes "
        "terms of one quantity each, few other constraints, and enough --time-limit."
    )


def assess(
    given: Region, limits: tuple[float, float] | None, *, seed: int, clock: Clock, precision: float
) -> Information:
    """`limits` are those of the reference region, the same for every quantity; None stands for the min/max box."""
    region = given.inner if isinstance(given, Composed) else given
    names, shift = given.stated if isinstance(given, Composed) else (region.names, np.zeros(len(region.names)))
    ends = {"min": region.lower, "max": region.upper, "low": region.low, "high": region.high}
    ranges = pd.DataFrame({"name": names} | {end: values - shift for end, values in ends.items()})
    geometry = Geometry(region, clock)
    frame = default_frame(region) if limits is None else _cube(geometry, ranges, shift, *limits)
    verdicts = redundant_constraints(geometry, clock.share(0.2))
    whole = geometry.log2_frame(frame, seed=seed + 1, clock=clock.share(0.3), precision=precision / 1.5)
    allowed = math.sqrt(max(precision**2 - whole.half_width**2, precision**2 / 2))
    volume = geometry.log2_volume(seed=seed, clock=clock.share(0.7), precision=allowed)
    if not volume.located and geometry.many_faced:
        raise InputError(unmeasured(geometry.many_faced))
    bits = whole - volume
    owners = [owner for owner, redundant in enumerate(verdicts) if not redundant]
    order = [OWN_LIMITS] * (limits is not None) + strongest_first(geometry, frame, owners, seed)
    added = _added(geometry, frame, order, bits, seed, clock, precision)
    notes = [*_dimension_notes(geometry)]
    if limits is None and np.isinf(region.upper).any():
        notes.append("Where a quantity has no max, the region ends at its greatest value in the set. See --region.")
    if not bits.located:
        notes.append("Only limits on the volume were found, not an estimate. A longer --time-limit may give one.")
    elif bits.cut_short or any(part.cut_short for part in added.values()):
        notes.append(CUT_SHORT)
    if len(added) < len(order):
        notes.append("The bits of each constraint were not measured. A longer --time-limit may allow it.")
    if unsettled := verdicts.count(None):
        notes.append(f"For {unsettled} of the constraints it was not settled whether they are redundant.")
    return Information(
        command="info",
        status="optimal" if bits.exact else "feasible",
        case=region.case,
        notes=tuple(notes),
        bits=_positive(bits.value) if bits.located else None,
        bits_low=_positive(bits.low),
        bits_high=_positive(bits.high),
        volume=2.0**volume.value if geometry.dimension and volume.located and abs(volume.value) < 1022 else None,
        log2_volume=volume.value if volume.located else None,
        log2_volume_low=volume.low,
        log2_volume_high=volume.high,
        log2_region_volume=whole.value if whole.located else None,
        confidence=1.0 if bits.exact else CONFIDENCE,
        dimension=geometry.dimension,
        redundant=tuple(row.label for row, spare in zip(region.case.constraints, verdicts, strict=True) if spare),
        constraints=_constraint_table(geometry, order, added, verdicts),
        ranges=ranges.replace(math.inf, math.nan),
    )


def _cube(geometry: Geometry, ranges: pd.DataFrame, shift: np.ndarray, low: float, high: float) -> Box:
    ranges, margin = ranges[geometry.varies], CURVED_TOLERANCE * geometry.widths[geometry.varies]
    for row in ranges[(ranges["low"] < low - margin) | (ranges["high"] > high + margin)].itertuples():
        raise InputError(
            f"The region from {low:g} to {high:g} does not hold the set: {row.name} runs from {row.low:g} to "
            f"{row.high:g}. Give at least --region {math.floor(ranges['low'].min())} {math.ceil(ranges['high'].max())}."
        )
    return low + shift, high + shift


def _added(
    geometry: Geometry, frame: Box, order: list[int], total: Estimate, seed: int, clock: Clock, precision: float
) -> dict[int, Estimate]:
    """The bits of each owner in `order`, or of none if time is too short."""
    if len(order) == 1 and total.located:
        return {order[0]: total}
    with suppress(OutOfTime):
        rough = total.value if total.located else 0.0
        added = added_bits(geometry, frame, order, seed=seed, clock=clock, precision=precision, total=rough)
        return dict(zip(order, added, strict=True))
    return {}


def _constraint_table(
    geometry: Geometry, order: list[int], added: dict[int, Estimate], verdicts: list[Verdict]
) -> pd.DataFrame:
    rows = []
    for owner in order + [owner for owner, redundant in enumerate(verdicts) if redundant]:
        if owner == OWN_LIMITS:
            label, role = "min and max", "limits"
        else:
            label = geometry.region.case.constraints[owner].label
            role = {True: "redundant", False: "needed", None: "unsettled"}[verdicts[owner]]
            role = "equality" if owner in geometry.equalities and role != "redundant" else role
        bits = Estimate(0.0) if role == "redundant" else added.get(owner, Estimate(math.nan))
        rows.append((label, role, *map(_positive, (bits.value, bits.low, bits.high))))
    table = pd.DataFrame(rows, columns=["constraint", "role", "bits", "bits_low", "bits_high"])
    return table.assign(cumulative_bits=table["bits"].astype(float).cumsum(skipna=False))


def _dimension_notes(geometry: Geometry) -> list[str]:
    count, varying = len(geometry.varies), int(geometry.varies.sum())
    if geometry.dimension == count:
        return []
    if not geometry.dimension:
        return ["The set is a single point, so there is no volume to compare: its dimension is 0."]
    causes = {"fixed quantities": count - varying, "equalities": varying - geometry.dimension}
    lost = " and ".join(f"{cause} remove {number}" for cause, number in causes.items() if number)
    return [f"The set and the region are measured in {geometry.dimension} of {count} dimensions: {lost}."]


def _positive(bits: float) -> float:
    """A part is never larger than the whole; only rounding or sampling can make it seem so."""
    return 0.0 if bits < 1e-10 else float(bits)
