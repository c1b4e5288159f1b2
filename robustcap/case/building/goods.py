"""The tables about goods, checked: products, demand, supply, and products on arcs."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from decimal import Decimal
from typing import Any, TypeVar

from robustcap.case.building.elements import Network
from robustcap.case.building.periods import RANGE, Periods, rescaled
from robustcap.case.building.settings import Settings
from robustcap.case.model import ONLY_PRODUCT, ArcProduct, Demand, Quantity, RowKey, Supply, in_period
from robustcap.case.names import Names, counted, quote
from robustcap.case.rows import Findings, Row
from robustcap.errors import Problem

_PREFIXES = {"market": "dem", "supplier": "sup"}

Q = TypeVar("Q", bound=Quantity)


def default_quantity_name(kind: str, node: str, product: str | None) -> str:
    """`kind` is that of the node: market or supplier."""
    return "_".join(filter(None, (_PREFIXES[kind], node, product)))


def spread_range(nominal: float, spread: float) -> dict[str, float]:
    centre, share = Decimal(repr(nominal)), Decimal(repr(spread))  # 10% above 100 is exactly 110.
    return {"min": float(centre * (1 - share)), "max": float(centre * (1 + share))}


def with_scale(demand: Q, scale: float, before: float = 1.0) -> Q:
    """As if its nominal, min and max had been typed at `scale`, and not at `before`."""
    if scale == before:
        return demand
    amounts: dict[str, Any] = {c: rescaled(v, scale, before) for c in RANGE if (v := getattr(demand, c)) is not None}
    if demand.spread is not None and demand.nominal is not None:
        old, new = spread_range(demand.nominal, demand.spread), spread_range(amounts["nominal"], demand.spread)
        amounts |= {end: new[end] for end in demand.spread_ends if getattr(demand, end) == old[end]}
    return replace(demand, **amounts)


class Goods:
    def __init__(
        self,
        tables: Mapping[str, Sequence[Row]],
        network: Network,
        periods: Periods,
        settings: Settings,
        findings: Findings,
    ) -> None:
        self._network, self._periods, self._findings = network, periods, findings
        self.rows: dict[RowKey, Row] = {}
        self._rows: dict[Any, Row] = {}
        self.weights = self._listed(tables.get("products", ())) or self._mentioned(tables)
        self._products = Names(self.weights)
        demands = [
            (Demand(**fields, **row.given("shortage_cost", "price")), row)
            for row in self._for_each(tables.get("demand", ()), "market")
            if (fields := self._quantity(row, "market", settings.spread))
        ]
        self.demands = self._over_periods("demand", "market", demands)
        periods.report_use(list(self.rows.values()))
        supplies = [
            (Supply(**fields, **row.given("unit_cost")), row)
            for row in self._for_each(tables.get("supply", ()), "supplier")
            if (fields := self._quantity(row, "supplier"))
        ]
        self.supplies = self._over_periods("supply", "supplier", supplies)
        self._explain_spreads(tables, "demand", self.demands)
        self._explain_spreads(tables, "supply", self.supplies)
        self._on_arcs: dict[tuple[str, str], ArcProduct] = {}
        self._priced: list[tuple[str, float]] = []
        for row in tables.get("arcs", ()):
            if row["product"]:
                self.product(row)
        for entry, row in network.lanes.products:
            self._on_arcs[entry.arc, entry.product], self.rows["arc_products", entry.arc, entry.product] = entry, row
        for row in network.for_each_element(tables.get("arc_products", ()), "product"):
            self._add_arc_product(row)
        self.arc_products = tuple(self._on_arcs.values())

    @property
    def priced_arcs(self) -> set[str]:
        """The arcs to which arc_products gives a cost, if any such cost is not 0."""
        return {arc for arc, _ in self._priced} if any(cost for _, cost in self._priced) else set()

    def _for_each(self, rows: Sequence[Row], kind: str) -> list[Row]:
        for row in rows:
            is_wide = row.derived and row["product"] and "product" not in row.letters
            if row["name"] and (is_wide or self._network.groups.is_group(row[kind])):
                self._findings.error(row, "name", "The row stands for several quantities, so leave its name blank.")
                del row.values["name"]
        return self._network.groups.for_each(rows, kind, ("product", "period"), kind)

    def _over_periods(self, table: str, kind: str, stated: Sequence[tuple[Q, Row]]) -> tuple[Q, ...]:
        quantities = []
        for at, row in self._periods.holding([((each.node, each.product), row) for each, row in stated]):
            quantity, typed = stated[at]
            if self._periods.by_name:
                quantity = replace(quantity, name=in_period(quantity.name, row["period"]), period=row["period"])
                quantity = with_scale(quantity, self._periods.scale(row) if table == "demand" else 1.0)
            key = (kind, quantity.node, quantity.product, typed["period"])
            if self._rows.get(key) is typed:
                column, advice = "name" if row["name"] else kind, "Give one of them another name in the column name."
                self._findings.is_first(
                    self._rows, quantity.name, row, column, f"The name {quote(quantity.name)}", advice
                )
            self.rows[table, quantity.name] = row
            quantities.append(quantity)
        return tuple(quantities)

    def _listed(self, rows: Sequence[Row]) -> dict[str, float]:
        seen: dict[str, Row] = {}
        for row in rows:
            if row["weight"] == 0:
                self._findings.error(row, "weight", "weight must be above 0. Leave it blank for 1.")
            if name := row["product"]:
                self._findings.is_first(seen, name, row, "product", f"The product {quote(name)}")
        return {name: row["weight"] or 1.0 for name, row in seen.items()}

    def _mentioned(self, tables: Mapping[str, Sequence[Row]]) -> dict[str, float]:
        weights = {row["product"]: 1.0 for row in tables.get("demand", ()) if row["product"]}
        weights |= {row["input"]: 1.0 for row in tables.get("recipes", ()) if row["input"]}
        wanted = Names(weights)
        for table in ("recipes", "production", "supply", "arcs", "arc_products"):
            for row in tables.get(table, ()):
                if (name := row["product"]) and name not in weights:
                    weights[name] = 1.0
                    if wanted:
                        self._findings.warn(row, "product", f"No market demands {quote(name)}.{wanted.hint(name)}")
        return weights or {ONLY_PRODUCT: 1.0}

    def product(self, row: Row, column: str = "product") -> str | None:
        """The product that a cell names, or the only one. An unknown name is reported."""
        name = row[column]
        if name is None and len(self.weights) == 1:
            return next(iter(self.weights))
        if name is None and not row.damaged:
            self._findings.error(row, column, f"{column} is blank, but the case has several products. Name one.")
        elif name is not None and name not in self.weights:
            hint = self._products.hint(name, "Add it there, or correct the name.")
            self._findings.error(row, column, f"{quote(name)} is not in products.{hint}")
        return name

    def _quantity(self, row: Row, kind: str, spread: float | None = None) -> dict[str, Any] | None:
        place, node, product = row[kind], self._network.node(row, kind), self.product(row)
        if node and node.kind and node.kind != kind:
            advice = f"Change its kind in nodes, or join it to a {kind} with an arc."
            self._findings.error(row, kind, f"{quote(place)} is a {node.kind}, not a {kind}. {advice}")
        if row["min"] is not None and row["max"] is not None and row["min"] > row["max"]:
            self._findings.error(row, "min", f"min ({row['min']:g}) is above max ({row['max']:g}).")
        if not (self._periods.is_known(row) and place):
            return None
        name = row["name"] or default_quantity_name(kind, place, row["product"])
        what = f"{quote(place)} with the product {quote(product)}" if product else quote(place)
        what += f" in {quote(row['period'])}" if row["period"] else ""
        if product is not None:
            self._findings.is_first(self._rows, (kind, place, product, row["period"]), row, kind, what)
        return {
            "name": name,
            "node": place,
            "product": product,
            "row": row.number,
            **row.given("nominal", "min", "max"),
            **self._spread_range(row, spread),
        }

    def _spread_range(self, row: Row, usual: float | None) -> dict[str, Any]:
        """The ends that a spread gives, where they are blank, and that spread."""
        own, nominal = row["spread"], row["nominal"]
        spread = usual if own is None else own
        blank = [end for end in ("min", "max") if row[end] is None]
        if spread is None or row.damaged or (own is None and (nominal is None or not blank)):
            return {}
        if not blank:
            self._findings.without_effect(row, "spread", "min and max are both given.")
            return {}
        shown = f"{100 * spread:g}%"
        if nominal is None:
            self._findings.error(row, "spread", f"spread is {shown} of nominal, but nominal is blank. Fill it in.")
            return {}
        if spread > 1 and "min" in blank:
            self._findings.error(row, "spread", f"spread is {shown}, which puts min below 0. Lower it, or give a min.")
            return {}
        ends = spread_range(nominal, spread) | row.given("min", "max")
        if ends["min"] > ends["max"]:
            given = "max" if blank == ["min"] else "min"
            message = f"{given} is {row[given]:g}, but a spread of {shown} puts {blank[0]} at {ends[blank[0]]:g}."
            self._findings.error(row, given, f"{message} Give both min and max.")
        return ends | {"spread": spread, "spread_ends": tuple(blank)}

    def _explain_spreads(
        self, tables: Mapping[str, Sequence[Row]], table: str, quantities: Sequence[Demand | Supply]
    ) -> None:
        if spreads := [quantity.spread for quantity in quantities if quantity.spread is not None]:
            shares = " to ".join(f"±{100 * share:g}%" for share in sorted({min(spreads), max(spreads)}))
            message = f"{counted(len(spreads), 'range')} of {shares} around nominal, from spreads."
            self._findings.shorthand.append(Problem(message, tables[table][0].table))

    def _add_arc_product(self, row: Row) -> None:
        arc, product = self._network.arc(row), self.product(row)
        if arc is None or not product:
            return
        what = f"{quote(product)} on {quote(arc.name)}"
        if arc.products is not None and product not in arc.products and product in self.weights:
            self._findings.error(row, "product", f"{what} has no row in arcs, so it may not use that arc. Add one.")
        self._findings.is_first(self._rows, ("arc", arc.name, product), row, "product", what)
        key, cost = ("arc_products", arc.name, product), row["unit_cost"] or 0.0
        entry = self._on_arcs.get((arc.name, product)) or ArcProduct(arc.name, product)
        if row["unit_cost"] is not None:
            self._priced.append((arc.name, cost))
        if key in self.rows:  # The distance is added last, as it is when both costs are written in one cell.
            cost = cost + (self.rows[key]["unit_cost"] or 0.0) + entry.distance_cost * (arc.distance or 0.0)
        self.rows[key] = row
        self._on_arcs[arc.name, product] = replace(entry, unit_cost=cost, **row.given("capacity"))
