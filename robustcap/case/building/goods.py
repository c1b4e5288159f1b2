"""The tables about goods, checked: products, demand, supply, and products on arcs."""

from collections.abc import Mapping, Sequence
from typing import Any

from robustcap.case.building.elements import Network
from robustcap.case.model import ONLY_PRODUCT, ArcProduct, Demand, RowKey, Supply
from robustcap.case.names import Names, quote
from robustcap.case.rows import Findings, Row

_PREFIXES = {"market": "dem", "supplier": "sup"}


def default_quantity_name(kind: str, node: str, product: str | None) -> str:
    """`kind` is that of the node: market or supplier."""
    return "_".join(filter(None, (_PREFIXES[kind], node, product)))


class Goods:
    def __init__(self, tables: Mapping[str, Sequence[Row]], network: Network, findings: Findings) -> None:
        self._network, self._findings = network, findings
        self.rows: dict[RowKey, Row] = {}
        self._rows: dict[Any, Row] = {}
        demand, supply, on_arcs = (tables.get(name, ()) for name in ("demand", "supply", "arc_products"))
        self.weights = self._listed(tables.get("products", ())) or self._mentioned(demand, [*supply, *on_arcs])
        self._products = Names(self.weights)
        self.demands = tuple(
            Demand(**fields, **row.given("shortage_cost"))
            for row in demand
            if (fields := self._quantity(row, "market"))
        )
        self.supplies = tuple(
            Supply(**fields, **row.given("unit_cost")) for row in supply if (fields := self._quantity(row, "supplier"))
        )
        self.arc_products = tuple(filter(None, map(self._arc_product, on_arcs)))

    @property
    def priced_arcs(self) -> set[str]:
        """The arcs on which some product has a cost of its own, if any such cost is not 0."""
        given = {p.arc for p in self.arc_products if self.rows["arc_products", p.arc, p.product].given("unit_cost")}
        return given if any(entry.unit_cost for entry in self.arc_products) else set()

    def _listed(self, rows: Sequence[Row]) -> dict[str, float]:
        seen: dict[str, Row] = {}
        for row in rows:
            if row["weight"] == 0:
                self._findings.error(row, "weight", "weight must be above 0. Leave it blank for 1.")
            if name := row["product"]:
                self._findings.is_first(seen, name, row, "product", f"The product {quote(name)}")
        return {name: row["weight"] or 1.0 for name, row in seen.items()}

    def _mentioned(self, demand: Sequence[Row], others: Sequence[Row]) -> dict[str, float]:
        weights = {row["product"]: 1.0 for row in demand if row["product"]}
        demanded = Names(weights)
        for row in others:
            if (name := row["product"]) and name not in weights:
                weights[name] = 1.0
                if demanded:
                    self._findings.warn(row, "product", f"No market demands {quote(name)}.{demanded.hint(name)}")
        return weights or {ONLY_PRODUCT: 1.0}

    def _product(self, row: Row) -> str | None:
        name = row["product"]
        if name is None and len(self.weights) == 1:
            return next(iter(self.weights))
        if name is None and not row.damaged:
            self._findings.error(row, "product", "product is blank, but the case has several products. Name one.")
        elif name is not None and name not in self.weights:
            hint = self._products.hint(name, "Add it there, or correct the name.")
            self._findings.error(row, "product", f"{quote(name)} is not in products.{hint}")
        return name

    def _quantity(self, row: Row, kind: str) -> dict[str, Any] | None:
        place, node, product = row[kind], self._network.node(row, kind), self._product(row)
        if node and node.kind and node.kind != kind:
            advice = f"Change its kind in nodes, or join it to a {kind} with an arc."
            self._findings.error(row, kind, f"{quote(place)} is a {node.kind}, not a {kind}. {advice}")
        if row["min"] is not None and row["max"] is not None and row["min"] > row["max"]:
            self._findings.error(row, "min", f"min ({row['min']:g}) is above max ({row['max']:g}).")
        if not place:
            return None
        name = row["name"] or default_quantity_name(kind, place, row["product"])
        what = f"{quote(place)} with the product {quote(product)}" if product else quote(place)
        if product is not None and self._findings.is_first(self._rows, (kind, place, product), row, kind, what):
            advice = "Give one of them another name in the column name."
            self._findings.is_first(
                self._rows, name, row, "name" if row["name"] else kind, f"The name {quote(name)}", advice
            )
        self.rows["demand" if kind == "market" else "supply", name] = row
        return {
            "name": name,
            "node": place,
            "product": product,
            "row": row.number,
            **row.given("nominal", "min", "max"),
        }

    def _arc_product(self, row: Row) -> ArcProduct | None:
        arc, product = self._network.arc(row), self._product(row)
        if arc is None or not product:
            return None
        what = f"{quote(product)} on {quote(arc.name)}"
        self._findings.is_first(self._rows, ("arc", arc.name, product), row, "product", what)
        self.rows["arc_products", arc.name, product] = row
        return ArcProduct(arc.name, product, **row.given("unit_cost", "capacity"))
