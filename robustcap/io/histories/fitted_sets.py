"""Between files and fitting: a history as the series to fit, and a fitted set as tables or as a copy of a case."""

import math
from collections.abc import Collection, Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from robustcap.case.building.goods import default_quantity_name
from robustcap.case.building.text.constraints import restated
from robustcap.case.building.text.expressions import parse_constraint
from robustcap.case.model import Case, Constraint, Quantity
from robustcap.case.names import Names, first_few, quote
from robustcap.case.schema import SCHEMAS
from robustcap.errors import InputError
from robustcap.io.cases.case_copies import Original
from robustcap.io.cases.case_files import check_destination, is_workbook_target
from robustcap.io.histories.calendar import is_log, period_ahead, period_name, positions, seasons
from robustcap.io.histories.history import History
from robustcap.io.histories.words import PRODUCT_WORDS, heading_word
from robustcap.io.sheets.table_writer import make_workbook, save_workbook, write_folder
from robustcap.uncertainty.fitting.calibration import LEAST_PERIODS
from robustcap.uncertainty.fitting.combinations import Catalogue
from robustcap.uncertainty.fitting.fit import Series
from robustcap.uncertainty.fitting.forecasts.timeline import Timeline, check_length
from robustcap.uncertainty.fitting.shapes import LARGEST_ELLIPSOID, Kind
from robustcap.uncertainty.region.composed import region_for
from robustcap.uncertainty.region.restating import case_with
from robustcap.uncertainty.set_results import Fit

MOST_SERIES = 1000
_SEVERALFOLD = 2.0


def require_fittable(case: Case) -> None:
    parts = {"drivers": [each.name for each in case.drivers], "periods": [each.name for each in case.periods]}
    if found := [f"{table} ({first_few(names, 3)})" for table, names in parts.items() if names]:
        raise InputError(
            f"A fitted set is for one period and holds all the variation in the history, so it does not go with "
            f"{' and '.join(found)}. Fit a copy of the case without them, then add those that are new."
        )


def series_to_fit(history: History, case: Case | None, prices: Mapping[str, float] | None, shape: Kind) -> Series:
    """The history's demands, with their names in a case, their groups and their prices."""
    values, labels = history.values, history.labels
    if case is None:
        demand = _demand_rows(labels)
    else:
        names = [demand.name for demand in case.demands]
        values, labels = values[names], labels.loc[names]
        demand = labels.assign(name=names).reset_index(drop=True)
    periods, count = values.shape
    if periods < LEAST_PERIODS:
        raise InputError(f"A set needs at least {LEAST_PERIODS} periods, and the history has {periods}.")
    if count > (most := LARGEST_ELLIPSOID if shape == "ellipsoid" else MOST_SERIES):
        raise InputError(
            f"There are {count:,} series, and the limit for this shape is {most:,}. Sum them with --series."
        )
    if (values.nunique() == 1).all():
        raise InputError("No series changes from period to period, so there is no uncertainty to fit.")
    columns = [labels.iloc[:, j] for j in range(labels.shape[1])]
    masks = {name: (column == name).to_numpy() for column in columns for name in column.unique()}
    groups = {name: mask for name, mask in masks.items() if 1 < mask.sum() < count}
    short = [" ".join(filter(None, pair)) for pair in zip(demand["market"], demand["product"], strict=True)]
    keys = [
        (name, label, *reversed(parts))
        for name, (label, *parts) in zip(demand["name"], labels.itertuples(), strict=True)
    ]
    catalogue = Catalogue(short, groups, _prices(prices, keys) if prices else None)
    return Series(values.to_numpy(dtype=float), positions(values.index), demand, catalogue)


def timeline_of(history: History, ahead: int) -> Timeline:
    """The history's calendar, carried on to the period that is to be forecast."""
    periods = history.values.index
    if is_log(periods):
        raise InputError(
            "A forecast needs evenly spaced periods, and the history's are not. "
            "Sum a log of orders with --per day, week or month, or correct any date that is mistyped."
        )
    check_length(len(periods), ahead)
    times, (steps, name) = positions(periods), period_ahead(periods, ahead)
    return Timeline(times, ahead, times[-1] + steps, name, seasons(periods))


def case_with_fit(case: Case, fit: Fit) -> Fit:
    """The result with a copy of the case that has the fitted set. Constraints on supplies or outages are kept."""
    rows = fit.ranges.set_index("name")[["nominal", "min", "max"]].to_dict("index")
    demands = {demand.name: replace(demand, **rows[demand.name]) for demand in case.demands}
    kept = tuple(constraint for constraint in case.constraints if constraint.names - demands.keys())
    names = [quantity.name for quantity in case.quantities]
    table = fit.constraints.assign(name=[_unused(name, {c.name for c in kept}) for name in fit.constraints["name"]])
    fitted = zip(table["name"], table["constraint"], strict=True)
    copy = case_with(case, demands, (*kept, *(Constraint(t, parse_constraint(t, names), name) for name, t in fitted)))
    if kept and case.format > 1:  # Their percentages and budgets rest on the ranges that were replaced.
        copy = restated(copy, ["constraints"])
    notes = []
    if replaced := len(case.constraints) - len(kept):
        notes.append(f"The fitted set replaces {replaced} of the case's constraints: those on demand alone.")
    if len(case.quantities) > len(demands) + len(case.outages):
        region_for(copy)  # The constraints that were kept may contradict the history.
        notes.append("Supplies are not fitted. Their limits, and the constraints that name them, are kept.")
    return replace(fit, case=copy, constraints=table, notes=(*fit.notes, *notes))


def notes_on_scale(case: Case, fit: Fit, history: History) -> list[str]:
    """A warning if the fit changes nominal demand severalfold, since the capacities and costs stay as they were."""
    fitted = dict(zip(fit.ranges["name"], fit.ranges["nominal"], strict=True))
    before = {demand.name: usual for demand in case.demands if (usual := _usual(demand))}
    changed = [name for name in before if not 1 / _SEVERALFOLD < fitted[name] / before[name] < _SEVERALFOLD]
    if not changed:
        return []
    old, new = sum(before.values()), sum(fitted[name] for name in before)
    if not new or 1 / _SEVERALFOLD < new / old < _SEVERALFOLD:
        moves = first_few([f"{name} from {before[name]:,.6g} to {fitted[name]:,.6g}" for name in changed], 3)
        return [f"The fit changes nominal demand severalfold: {moves}. Check the history's names and units."]
    return [
        f"The fit makes nominal demand {max(new / old, old / new):,.1f} times {'larger' if new > old else 'smaller'}: "
        f"{new:,.6g} in all per {period_name(history.values.index)} of the history, where the case had {old:,.6g}. "
        "Capacities and fixed costs are unchanged, so check that both share one period and unit. "
        "--per sums a history to longer periods, as in --per year."
    ]


def _usual(quantity: Quantity) -> float | None:
    """Its nominal value, or else the middle of a range that has both ends."""
    if quantity.nominal is not None or quantity.min is None or quantity.max is None:
        return quantity.nominal
    return (quantity.min + quantity.max) / 2


def check_fit_destination(path: Path, original: Original | None, inputs: list[Path | None], *, force: bool) -> None:
    for source in filter(None, inputs):
        if source.exists() and path.is_dir() and source.is_file() and path.samefile(source.parent):
            raise InputError(f"{path} holds the input {source.name}. Write to a folder of its own.")
        check_destination(path, SCHEMAS, force=True, source=source)
    check_destination(path, original.tables if original else ("demand", "constraints"), force=force)


def write_fit(fit: Fit, path: Path, original: Original | None) -> None:
    """The copy of the case if there is one. Otherwise the two tables, leaving the rest of a folder as it is."""
    if fit.case is not None and original is not None:
        original.write_copy(fit.case, path)
        return
    demand = fit.ranges if (fit.ranges["product"] != "").any() else fit.ranges.drop(columns="product")
    frames = {"demand": demand, "constraints": fit.constraints[["constraint", "name"]]}
    tables = {name: [list(frame.columns), *frame.astype(object).to_numpy().tolist()] for name, frame in frames.items()}
    if is_workbook_target(path):
        save_workbook(make_workbook(tables), path)
    else:
        write_folder(tables, path)


def _demand_rows(labels: pd.DataFrame) -> pd.DataFrame:
    """A column headed like a product gives the product, as do the headings of values beside named markets."""
    headings = list(labels.columns)
    products = [j for j, heading in enumerate(headings) if heading_word(heading) in PRODUCT_WORDS]
    products += [j for j, heading in enumerate(headings) if not heading][::-1]
    at = products[0] if products and len(headings) > 1 else None
    rows = []
    for parts in labels.itertuples(index=False, name=None):
        market = " / ".join(part for j, part in enumerate(parts) if j != at) or "demand"
        product = "" if at is None else parts[at]
        rows.append((market, product, default_quantity_name("market", market, product).replace("`", "'")))
    demand = pd.DataFrame(rows, columns=["market", "product", "name"])
    if (twice := demand["name"].duplicated()).any():
        raise InputError(f"Two series would both be named {demand['name'][twice].iloc[0]}. Rename one in the history.")
    return demand


def _prices(prices: Mapping[str, float], keys: list[tuple[str, ...]]) -> np.ndarray:
    """For each series, the price given under the first of its keys that has one."""
    known = Names(key for own in keys for key in own)
    for name, price in prices.items():
        if name not in known:
            raise InputError(f"The price for {quote(name)} fits no series, market or product.{known.hint(name)}")
        if not 0 <= price < math.inf:
            raise InputError(f"The price for {quote(name)} is {price:g}. Give a number from 0 up.")
    found = [next((prices[key] for key in own if key in prices), None) for own in keys]
    if None in found:
        raise InputError(f"{keys[found.index(None)][1]} has no price. Give one for every series, or for none.")
    return np.array(found, dtype=float)


def _unused(name: str, taken: Collection[str]) -> str:
    return _unused(f"{name} (fitted)", taken) if name in taken else name
