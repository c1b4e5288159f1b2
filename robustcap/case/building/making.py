"""The tables about making things, checked: recipes, and where each is used."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from graphlib import CycleError, TopologicalSorter

from robustcap.case.building.elements import Network
from robustcap.case.building.goods import Goods
from robustcap.case.model import Line, Production, RowKey
from robustcap.case.names import Names, first_few, quote
from robustcap.case.rows import Findings, Row


class Making:
    def __init__(self, tables: Mapping[str, Sequence[Row]], network: Network, goods: Goods, findings: Findings) -> None:
        self._findings = findings
        self.rows: dict[RowKey, Row] = {}
        self.recipes: dict[tuple[str, str], dict[str, float]] = {}
        self._ways: dict[str, list[str]] = defaultdict(list)
        self._add_recipes(tables.get("recipes", ()), goods)
        self._refuse_circle()
        by_recipe = [each for row in tables.get("production", ()) for each in self._for_each_recipe(row)]
        lines: dict[Line, Row] = {}
        for row in network.groups.for_each(by_recipe, "node", ("product", "recipe")):
            node, product, recipe = network.node(row, "node"), goods.product(row), row["recipe"] or ""
            if node and row["product"] and product:
                what = f"{_called(product, recipe)} at {quote(node.name)}"
                findings.is_first(lines, (node.name, product, recipe), row, "node", what)
        self.production = tuple(
            Production(node=node, product=product, recipe=recipe, **row.given("unit_cost", "capacity"))
            for (node, product, recipe), row in lines.items()
        )
        self.rows.update((("production", *line), row) for line, row in lines.items())
        self._report_unused({(product, recipe) for _, product, recipe in lines})

    def _add_recipes(self, rows: Sequence[Row], goods: Goods) -> None:
        seen: dict[tuple[str, str, str], Row] = {}
        for row in rows:
            product, recipe, part = row["product"], row["recipe"] or "", row["input"]
            if row["quantity"] == 0:
                self._findings.error(row, "quantity", "quantity must be above 0. Remove the row if none is needed.")
            if not (product and part):
                continue
            goods.product(row)
            goods.product(row, "input")
            what = f"The input {quote(part)} of {_called(product, recipe)}"
            advice = "Add them up, or name two ways to make it in the column recipe."
            if self._findings.is_first(seen, (product, recipe, part), row, "input", what, advice):
                if (product, recipe) not in self.recipes:
                    self._ways[product].append(recipe)
                self.recipes.setdefault((product, recipe), {})[part] = row["quantity"] or 0.0
                self.rows["recipes", product, recipe, part] = row

    def _refuse_circle(self) -> None:
        order: TopologicalSorter[str] = TopologicalSorter()
        for (product, _), inputs in self.recipes.items():
            order.add(product, *inputs)
        try:
            order.prepare()
        except CycleError as error:
            circle = error.args[1][::-1]
            product, part = circle[-2:]
            recipe = next(way for way in self._ways[product] if part in self.recipes[product, way])
            chain = f"{quote(circle[0])} takes {', which takes '.join(map(quote, circle[1:]))}"
            message = f"The recipes form a circle: {chain}. Remove one of these inputs, or give it a name of its own."
            self._findings.error(self.rows["recipes", product, recipe, part], "input", message)

    def _for_each_recipe(self, row: Row) -> Iterator[Row]:
        """A blank recipe is the one without a name or, failing that, each."""
        product, recipe = row["product"], row["recipe"] or ""
        ways = self._ways.get(product, [])
        if not product or recipe in ways or not (recipe or ways):
            yield row
        elif recipe:
            hint = Names(filter(None, ways)).hint(recipe, "Add it there, or leave this blank.")
            self._findings.error(row, "recipe", f"{quote(product)} has no recipe {quote(recipe)} in recipes.{hint}")
        else:
            if len(ways) > 1 and row["capacity"] is not None:
                message = (
                    f"{quote(product)} has the recipes {first_few(ways)}, and it is unclear whether they share this "
                    "capacity. Give each a row, or state a shared capacity in limits."
                )
                self._findings.error(row, "recipe", message)
            yield from (row.derive(recipe=way) for way in ways)

    def _report_unused(self, used: set[tuple[str, str]]) -> None:
        for (product, recipe), inputs in self.recipes.items():
            if (product, recipe) not in used and not self._findings.errors:
                message = f"No row of production makes {_called(product, recipe)}. Add one that says where."
                self._findings.warn(self.rows["recipes", product, recipe, next(iter(inputs))], "product", message)


def _called(product: str, recipe: str) -> str:
    return quote(product) + (f" by the recipe {quote(recipe)}" if recipe else "")
