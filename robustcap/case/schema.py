"""The tables and columns of case format 1: what each holds, what else it may be called, and its note in a template."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

ColumnType = Literal["name", "text", "expression", "keyword", "number", "cost", "limit"]
"""A `cost` or `limit` is a number for which a dash means blank. Only a `limit` may be infinite."""


@dataclass(frozen=True)
class Column:
    """A `required` column must be there and, unless it is a cost or text, be filled in on every row.

    `keywords` maps each value of a keyword column to its synonyms. `percent` is what 80% means in it, if anything.
    """

    name: str
    type: ColumnType
    note: str = ""
    synonyms: tuple[str, ...] = ()
    required: bool = False
    signed: bool = False
    keywords: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    percent: Literal["fraction", "of nominal"] | None = None

    @property
    def is_numeric(self) -> bool:
        return self.type in ("number", "cost", "limit")

    @property
    def measure(self) -> Literal["money", "rate", "amount"] | None:
        """What the numbers count, where a heading may scale them. A `rate` is money for each unit."""
        if self.name.endswith("_cost"):
            return "money" if self.name == "fixed_cost" else "rate"
        return "amount" if self.name in ("capacity", "nominal", "min", "max", "start") else None


@dataclass(frozen=True)
class Schema:
    name: str
    columns: tuple[Column, ...]
    synonyms: tuple[str, ...] = ()
    required: bool = False


def _words(text: str) -> tuple[str, ...]:
    return tuple(text.split())


_KINDS = {
    "supplier": _words("suppliers vendor source supply"),
    "plant": _words("plants factory manufacturer production mill"),
    "warehouse": _words("warehouses dc distribution_centre distribution_center depot hub cross_dock wh"),
    "market": _words("markets customer customers client store retailer demand sink"),
}
_STATUSES = {"open": _words("existing active opened"), "candidate": _words("potential optional proposed"), "closed": ()}
_PRICINGS = {"incremental": ("marginal",), "all_units": ("all_unit",)}
_FROM = _words("origin source from_node from_site from_location ship_from orig")
_TO = _words("destination target dest to_node to_site to_location ship_to")
_ARC = _words("lane arc_name lane_name arc_id lane_id")
_PRODUCT = _words("sku item commodity product_name product_id")
_CAPACITY = _words("cap max_capacity capacity_limit max_flow max_load max_throughput")
_UNIT_COST = _words("cost_per_unit variable_cost unit_costs")
_FREIGHT = (*_UNIT_COST, *_words("cost costs rate freight freight_cost freight_rate transport_cost shipping_cost"))
_FIXED_COST = _words("fixed_costs fixed_charge opening_cost")

_DESIGN = (
    Column("fixed_cost", "cost", "Paid while it is open.", _FIXED_COST, signed=True),
    Column("capacity_cost", "cost", "If filled in, capacity is bought at this price per unit, up to capacity."),
    Column("status", "keyword", "open (if blank), candidate (the plan decides) or closed.", keywords=_STATUSES),
)
_ARC_REFERENCE = (
    Column("from", "name", "With to: the arc's two ends.", _FROM),
    Column("to", "name", "With from: the arc's two ends.", _TO),
    Column("arc", "name", "The arc's name, in place of from and to.", _ARC),
)


def _quantity(prefix: str, noun: str, nominal: str) -> tuple[Column, ...]:
    low = _words(f"minimum low lower lower_bound min_{noun} minimum_{noun}")
    high = _words(f"maximum high upper upper_bound max_{noun} maximum_{noun}")
    usual = _words(f"{noun} nominal_{noun} expected_{noun} quantity qty expected {nominal}")
    return (
        Column("product", "name", "Leave blank if there is only one product.", _PRODUCT),
        Column("name", "name", f"What constraints call it. If blank: {prefix}_<node>_<product>, or {prefix}_<node>."),
        Column("nominal", "number", f"The expected {noun}. With no min, max or constraint, it is fixed here.", usual),
        Column(
            "min", "number", f"The least {noun}, or a share of nominal: 80%. Blank is 0.", low, percent="of nominal"
        ),
        Column(
            "max", "limit", f"The greatest {noun}, or 120%. Blank is no limit of its own.", high, percent="of nominal"
        ),
    )


NODES = Schema(
    "nodes",
    (
        Column(
            "node", "name", "The name of a site or market.",
            _words("name node_name node_id site site_name location facility id"), required=True,
        ),
        Column(
            "kind", "keyword", "supplier, plant, warehouse or market.",
            _words("type node_type site_type role echelon"), required=True, keywords=_KINDS,
        ),
        Column("capacity", "limit", "The most load that may enter or start here. Blank is no limit.", _CAPACITY),
        Column("unit_cost", "cost", "Cost per unit of load.", (*_UNIT_COST, "handling_cost"), signed=True),
        *_DESIGN,
        Column("lat", "number", "Latitude in degrees, for the map.", ("latitude",), signed=True),
        Column("lon", "number", "Longitude in degrees, for the map.", _words("longitude long lng"), signed=True),
    ),
    _words("node sites locations facilities"),
    required=True,
)  # fmt: skip
ARCS = Schema(
    "arcs",
    (
        Column("from", "name", "The node that goods leave.", _FROM, required=True),
        Column("to", "name", "The node that goods reach.", _TO, required=True),
        Column("arc", "name", "A name. If blank: from->to. Parallel arcs each need their own.", _ARC),
        Column("capacity", "limit", "The most load that the arc carries. Blank is no limit.", _CAPACITY),
        Column("unit_cost", "cost", "Cost per unit of load.", _FREIGHT, signed=True),
        *_DESIGN,
    ),
    _words("arc lanes links routes edges"),
    required=True,
)
DEMAND = Schema(
    "demand",
    (
        Column("market", "name", "A node of kind market.", _words("customer store node location"), required=True),
        *_quantity("dem", "demand", "forecast"),
        Column(
            "shortage_cost", "cost", "Cost per unit not served. If blank, every unit must be served.",
            _words("penalty penalty_cost shortage_penalty lost_sales_cost stockout_cost"),
        ),
    ),
    _words("demands forecast"),
    required=True,
)  # fmt: skip
SUPPLY = Schema(
    "supply",
    (
        Column("supplier", "name", "A node of kind supplier.", _words("vendor source node location"), required=True),
        *_quantity("sup", "supply", "available"),
        Column("unit_cost", "cost", "Purchase cost per unit.", (*_UNIT_COST, "cost", "price"), signed=True),
    ),
    ("supplies",),
)
CONSTRAINTS = Schema(
    "constraints",
    (
        Column(
            "constraint", "expression", "What you know of demand and supply, as in 200 <= dem_A + dem_B <= 400.",
            _words("constraints expression"), required=True,
        ),
        Column("name", "name", "What messages and reports call it.", ("label",)),
    ),
    ("constraint",),
)  # fmt: skip
PRODUCTS = Schema(
    "products",
    (
        Column("product", "name", "The product's name.", (*_PRODUCT, "name"), required=True),
        Column(
            "weight", "number", "Load per unit. Blank is 1.", _words("unit_weight load_per_unit"), percent="fraction"
        ),
    ),
    _words("product skus"),
)
ARC_PRODUCTS = Schema(
    "arc_products",
    (
        *_ARC_REFERENCE,
        Column("product", "name", "The product.", _PRODUCT, required=True),
        Column("unit_cost", "cost", "Cost per unit, on top of the arc's.", _FREIGHT, signed=True),
        Column("capacity", "limit", "The most units of this product. 0 bars it from the arc.", _CAPACITY),
    ),
    _words("arc_product lane_products"),
)
BREAKPOINTS = Schema(
    "breakpoints",
    (
        Column("node", "name", "The node whose cost changes. For an arc, leave blank.", _words("site facility")),
        *_ARC_REFERENCE,
        Column("start", "number", "The load, above 0, at which the cost changes.", ("threshold",), required=True),
        Column("unit_cost", "cost", "Cost per unit from start on.", _FREIGHT, required=True, signed=True),
        Column("fixed_cost", "cost", "Added once when the load passes start.", _FIXED_COST, signed=True),
        Column("pricing", "keyword", "incremental (if blank): further units. all_units: all.", keywords=_PRICINGS),
    ),
    _words("breakpoint price_breaks"),
)
RULES = Schema(
    "rules",
    (
        Column(
            "rule", "expression", "A limit on which candidates open, as in open_A + open_B <= 1.",
            _words("rules expression constraint"), required=True,
        ),
        Column("name", "name", "What messages and reports call it.", ("label",)),
    ),
    ("rule",),
)  # fmt: skip
SETTINGS = Schema(
    "settings",
    (
        Column("setting", "name", "format, title, currency or unit.", _words("key name parameter"), required=True),
        Column("value", "text", "The setting's value.", required=True),
    ),
    ("setting",),
)

SCHEMAS = {
    schema.name: schema
    for schema in (NODES, ARCS, DEMAND, SUPPLY, CONSTRAINTS, PRODUCTS, ARC_PRODUCTS, BREAKPOINTS, RULES, SETTINGS)
}
