"""Reads the demand that `at` or `start` names."""

import difflib
import math
import re
from collections.abc import Container, Iterable, Mapping
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from robustcap.case.names import first_few
from robustcap.errors import InputError
from robustcap.io.tables.values import LARGEST_NUMBER
from robustcap.matrix.program import Array
from robustcap.network.derived import with_ranges
from robustcap.uncertainty.region.composed import Composed, region_for
from robustcap.uncertainty.region.region import Region

Point: TypeAlias = str | Iterable[float] | Mapping[str, float] | pd.Series


def nominal_point(region: Region) -> tuple[Array, list[str]]:
    """With the notes that a reader needs. Where no nominal is given, a central value stands in."""
    case = region.case
    given = np.array([quantity.nominal for quantity in case.quantities], dtype=float)
    blank = np.isnan(given)
    if not blank.any():
        return given, _outside(region, given, "The nominal demand")
    centre = region.centre
    if not blank.all():
        pinned = {q.name: (q.nominal, q.nominal) for q in case.quantities if q.nominal is not None}
        try:
            centre = region_for(with_ranges(case, pinned)).centre
        except InputError:  # The given values leave the set; the note below says so.
            centre = region.centre
    point = np.where(blank, centre, given)
    which = "No nominal demand is given" if blank.all() else f"{blank.sum()} of the quantities have no nominal value"
    return point, [f"{which}, so a central point of the set stands in.", *_outside(region, point, "The nominal demand")]


def nominal_outside(region: Region) -> list[str]:
    """A note if the nominal values leave the set. A constraint is only judged if all its quantities have one."""
    given = np.array([quantity.nominal for quantity in region.case.quantities], dtype=float)
    blank = {name for name, value in zip(region.names, given, strict=True) if math.isnan(value)}
    unjudged = {
        constraint.label
        for constraint in (region.case.constraints if blank else ())
        if not blank.isdisjoint(constraint.names)
    }
    return _outside(region, np.where(np.isnan(given), region.lower, given), "The nominal demand", unjudged)


def _outside(region: Region, point: Array, what: str, unjudged: Container[str] = ()) -> list[str]:
    broken = [label for label in region.broken(point) if label not in unjudged]
    shown = first_few([text if len(text) <= 60 else f"{text[:30]} … {text[-25:]}" for text in broken], 3)
    return [f"{what} lies outside the uncertainty set: it breaks {shown}."] if broken else []


def read_point(given: Point, region: Region, option: str, *, inside: bool = False) -> tuple[Array, list[str]]:
    """`nominal`, `min`, `max`, a value for each quantity in order, or some by name with the rest at nominal."""
    word = given.strip().lower() if isinstance(given, str) else None
    if word == "nominal":
        point, notes = nominal_point(region)
    else:
        point = _end(region, word) if word in ("min", "max") else _listed(given, region, option)
        notes = _outside(region, point, "This demand")
    if inside and not region.contains(point):
        raise InputError(f"{_outside(region, point, option)[0]} Give a demand in the set, or leave {option} out.")
    return point, notes


def _end(region: Region, word: str | None) -> Array:
    """The `min` or `max` column; where that is blank, the end of the quantity's range in the set."""
    stated = np.array([getattr(quantity, str(word)) for quantity in region.case.quantities], dtype=float)
    ends, case = np.where(np.isfinite(stated), stated, region.low if word == "min" else region.high), region.case
    if isinstance(region, Composed):
        count, moved = len(ends) - len(case.outages), region.core.shares.sum(axis=1) > 0
        ends[:count] = np.where(moved, (region.lower if word == "min" else region.high)[:count], ends[:count])
        ends[count:] = 0.0
    return ends


def _listed(given: Point, region: Region, option: str) -> Array:
    case, names = region.case, region.names
    every = [quantity.name for quantity in (*case.demands, *case.supplies, *case.drivers, *case.outages)]
    if isinstance(given, str) and "=" in given:
        pairs = re.findall(r"\s*(`[^`]*`|[^=]+?)\s*=([^,]*)(?:,|$)", given)
        if len(pairs) != len(dict(pairs)) or not re.fullmatch(r"(?:\s*(?:`[^`]*`|[^=]+?)\s*=[^,]*(?:,|$))+", given):
            raise InputError(f'{option} is "{given}". Write name=value pairs with commas between, each name once.')
        given = {name.strip("`"): value for name, value in pairs}
    if isinstance(given, Mapping | pd.Series):
        values: dict[Any, Any] = dict(given.items())
    else:
        items = given.split(",") if isinstance(given, str) else list(given)
        amounts = names[: len(names) - len(case.drivers) - len(case.outages)]
        orders = {len(order): order for order in (every[: len(case.demands) + len(case.supplies)], names, amounts)}
        if len(items) not in orders:
            raise InputError(
                f"{option} has {len(items)} values, and the case has {len(names)} quantities, from {names[0]} to "
                f"{names[-1]}. Give one for each, name=value pairs, or one of nominal, min and max."
            )
        values = dict(zip(orders[len(items)], items, strict=True))
    for name, value in values.items():
        if name not in every:
            near = difflib.get_close_matches(str(name), every, 1)
            raise InputError(
                f'{option} names "{name}", which is no quantity.'
                + (f' Did you mean "{near[0]}"?' if near else f" The first is {every[0]}.")
            )
        if name not in names and not (pd.isna(value) or str(value).strip().lower() in ("", "inf", "unlimited")):
            raise InputError(
                f"{option} gives a value for {name}, a supply without limit. Give it a nominal in the case."
            )
    nominal = nominal_point(region)[0] if set(names) - set(values) else region.lower.copy()
    shares = np.array([_share(values.get(driver.name, 0.0), driver.name, option) for driver in case.drivers])
    if isinstance(region, Composed) and case.drivers:
        count = len(names) - len(case.outages)
        nominal[:count] = np.maximum(nominal[:count] + region.core.shares @ shares, 0.0)
        nominal[count - len(shares) : count] = shares
        values = {name: value for name, value in values.items() if name not in names[count - len(shares) : count]}
    point = np.array([_amount(values[n], n, option) if n in values else nominal[j] for j, n in enumerate(names)])
    if odd := [o.name for o, value in zip(case.outages[::-1], point[::-1], strict=False) if value not in (0, 1)]:
        raise InputError(f"{option} gives {values[odd[0]]} for {odd[0]}. An outage is 0 or 1.")
    return point


def _share(value: Any, name: str, option: str) -> float:
    text = str(value).strip()
    try:
        share = float(text.removesuffix("%")) / (100 if text.endswith("%") else 1)
    except ValueError:
        share = math.nan
    if not -1 <= share < LARGEST_NUMBER:
        raise InputError(f'{option} gives "{text}" for the driver {name}. Give a share, such as 20% or -0.1.')
    return share


def _amount(value: Any, name: str, option: str) -> float:
    try:
        number = float(value)
    except (TypeError, ValueError):
        number = math.nan
    if not 0 <= number < LARGEST_NUMBER:
        raise InputError(f'{option} gives "{str(value).strip()}" for {name}. Give a number of 0 or more.')
    return number
