"""The tables and columns of a case: what each holds, what else it may be called, and its note in a template."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Literal

from robustcap.case.model import CASE_FORMAT

ColumnType = Literal["name", "period", "text", "expression", "keyword", "number", "cost", "limit", "share"]
"""In all numbers but a `number`, a dash means blank. Only a `limit` may be infinite. A `share` is 30% or 0.3.

A `period` is a name that may be typed as a date.
"""

SWITCH = "set format to 2 in settings"
WOULD_READ = f"Format 2 would read it: {SWITCH}."


@dataclass(frozen=True)
class Column:
    """A `required` column must be there and, unless it is a cost or text, be filled in on every row.

    `keywords` maps each value of a keyword column to its synonyms. `percent` is what 80% means in it, if anything.
    It is read from the format `since` on, and then replaces an earlier column of its name.
    """

    name: str
    type: ColumnType
    note: str = ""
    synonyms: tuple[str, ...] = ()
    required: bool = False
    signed: bool = False
    keywords: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    percent: Literal["fraction", "of nominal"] | None = None
    since: int = 1

    @property
    def is_numeric(self) -> bool:
        return self.type in ("number", "cost", "limit", "share")

    @property
    def measure(self) -> Literal["money", "rate", "amount"] | None:
        """What the numbers count, where a heading may scale them. A `rate` is money for each unit."""
        if self.type == "share":
            return None
        if self.name.endswith("_cost") or self.name == "price":
            return "money" if self.name in ("fixed_cost", "opening_cost", "closing_cost") else "rate"
        return "amount" if self.name in ("capacity", "owned_capacity", "nominal", "min", "max", "start") else None


@dataclass(frozen=True)
class Schema:
    """A table, read from the format `since` on."""

    name: str
    columns: tuple[Column, ...]
    synonyms: tuple[str, ...] = ()
    required: bool = False
    since: int = 1
    later: tuple[Column, ...] = ()
    """The columns that only a newer format reads."""

    def in_format(self, format: int) -> "Schema":
        columns = {column.name: column for column in self.columns if column.since <= format}
        return replace(
            self,
            columns=tuple(_without_synonyms(column, set(columns)) for column in columns.values()),
            later=tuple(column for column in self.columns if column.name not in columns),
        )


def _without_synonyms(column: Column, taken: set[str]) -> Column:
    return replace(column, synonyms=tuple(word for word in column.synonyms if word not in taken))


def _words(text: str) -> tuple[str, ...]:
    return tuple(text.split())


_KINDS = {
    "supplier": _words("suppliers vendor source supply"),
    "plant": _words("plants factory manufacturer production mill"),
    "warehouse": _words("warehouses dc distribution_centre distribution_center depot hub cross_dock wh"),
    "market": _words("markets customer customers client store retailer demand sink"),
}
_STATUSES = {"open": _words("existing active opened"), "candidate": _words("potential optional proposed"), "closed": ()}
_STATUSES_2 = _STATUSES | {"open": _words("active opened"), "existing": ()}
_SOURCINGS = {"single": _words("sole one yes y true"), "multiple": _words("multi split any no n false")}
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
    Column(
        "status", "keyword", "open (if blank), candidate (may open), existing (open today, may close) or closed.",
        keywords=_STATUSES_2, since=2,
    ),
    Column(
        "owned_capacity", "cost", "With a capacity_cost: the capacity that is there without buying it.",
        _words("existing_capacity current_capacity installed_capacity"), since=2,
    ),
    Column("opening_cost", "cost", "Paid if a candidate opens.", ("opening_costs",), signed=True, since=2),
    Column(
        "closing_cost", "cost", "Paid if an existing one closes.", _words("closing_costs closure_cost"),
        signed=True, since=2,
    ),
    Column("outage", "share", "If it may fail: the share of its capacity that it then loses, up to 100%.", since=2),
)  # fmt: skip
_PER_DISTANCE = tuple(f"{cost}_per_{unit}" for cost in ("cost", "rate") for unit in ("km", "mile"))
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
        Column("period", "period", "One of the table periods. If blank, the row holds in each.", since=2),
        Column("name", "name", f"What constraints call it. If blank: {prefix}_<node>_<product>, or {prefix}_<node>."),
        Column("nominal", "number", f"The expected {noun}. With no min, max or constraint, it is fixed here.", usual),
        Column(
            "min", "number", f"The least {noun}, or a share of nominal: 80%. Blank is 0.", low, percent="of nominal"
        ),
        Column(
            "max", "limit", f"The greatest {noun}, or 120%. Blank is no limit of its own.", high, percent="of nominal"
        ),
        Column("spread", "share", "Such as 20%: a blank min and max lie that far from nominal.", since=2),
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
        Column("place", "name", "A town, such as Lyon, France or Reno, NV. It gives a blank lat and lon.", since=2),
        Column("groups", "name", "Its groups, split by ; or a comma. Each kind is a group too.", ("group",), since=2),
        Column(
            "sourcing", "keyword", "single: the plan picks one arc into it. multiple (if blank): any.",
            _words("single_source single_sourcing"), keywords=_SOURCINGS, since=2,
        ),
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
        Column(
            "distance_cost", "cost", "Cost per unit of load and of distance, on top of unit_cost.", _PER_DISTANCE,
            signed=True, since=2,
        ),
        Column(
            "distance", "cost", "If blank: the great circle between the ends, times the setting circuity.",
            _words("dist km miles distance_km distance_mi distance_miles"), since=2,
        ),
        Column(
            "max_distance", "limit", "Longer lanes of this row are left out.",
            _words("maximum_distance max_km max_miles max_distance_km max_distance_mi max_distance_miles"), since=2,
        ),
        Column("nearest", "cost", "With a group in from: each destination keeps this many origins.", since=2),
        Column("product", "name", "Only products with a row may use the arc. Costs are per unit.", _PRODUCT, since=2),
        *_DESIGN,
    ),
    _words("arc lanes links routes edges"),
    required=True,
)  # fmt: skip
DEMAND = Schema(
    "demand",
    (
        Column("market", "name", "A node of kind market.", _words("customer store node location"), required=True),
        *_quantity("dem", "demand", "forecast"),
        Column(
            "shortage_cost", "cost", "Cost per unit not served. If blank, every unit must be served.",
            _words("penalty penalty_cost shortage_penalty lost_sales_cost stockout_cost"),
        ),
        Column(
            "price", "cost", "Earned on each unit served.", _words("unit_price selling_price sales_price"), since=2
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
RECIPES = Schema(
    "recipes",
    (
        Column("product", "name", "What is made.", (*_PRODUCT, "output"), required=True),
        Column("input", "name", "A product that it takes.", _words("component material ingredient"), required=True),
        Column(
            "quantity", "number", "Units of the input in one unit of the product.", _words("qty amount usage"),
            required=True, percent="fraction",
        ),
        Column("recipe", "name", "A name that tells apart several ways to make one product."),
    ),
    _words("recipe bom bill_of_materials bills_of_materials"),
    since=2,
)  # fmt: skip
PRODUCTION = Schema(
    "production",
    (
        Column("node", "name", "Where it is made.", _words("plant site factory facility"), required=True),
        Column("product", "name", "What is made. Without a recipe, it takes no input.", _PRODUCT, required=True),
        Column("recipe", "name", "Which of its recipes. If blank: the one without a name, or else each."),
        Column("unit_cost", "cost", "Cost per unit made.", (*_UNIT_COST, "cost", "production_cost"), signed=True),
        Column("capacity", "limit", "The most units made. Blank is no limit.", _CAPACITY),
    ),
    since=2,
)
SIZES = Schema(
    "sizes",
    (
        Column("node", "name", "If open, it takes exactly one of its sizes.", _words("site facility"), required=True),
        Column("capacity", "number", "The most load at this size.", _CAPACITY, required=True),
        Column("fixed_cost", "cost", "Paid at this size, on top of the node's.", ("fixed_costs", "cost"), signed=True),
    ),
    ("size",),
    since=2,
)
LIMITS = Schema(
    "limits",
    (
        Column(
            "limit", "expression", "A rule on the routing, as in load_A >= 500 open_A.",
            _words("limits expression constraint rule"), required=True,
        ),
        Column("name", "name", "What messages and reports call it.", ("label",)),
    ),
    ("limit",),
    since=2,
)  # fmt: skip
DRIVERS = Schema(
    "drivers",
    (
        Column("driver", "name", "A cause that moves many quantities, such as economy.", ("name",), required=True),
        Column(
            "min", "share", "The least that it adds, as a share of nominal: -10%.", _words("minimum low lower"),
            required=True, signed=True,
        ),
        Column(
            "max", "share", "The most that it adds, as a share of nominal: 20%.", _words("maximum high upper"),
            required=True, signed=True,
        ),
        Column(
            "moves", "expression", "The demands and supplies that it moves, as in dem_@West, dem_*_juice.",
            _words("affects applies_to"), required=True,
        ),
    ),
    ("driver",),
    since=2,
)  # fmt: skip
PERIODS = Schema(
    "periods",
    (
        Column(
            "period", "period", "A name, such as 2027. Periods follow the order of their rows.",
            _words("name year quarter month"), required=True,
        ),
        Column(
            "weight", "number", "Multiplies every cost in the period, as to discount it. Blank is 1.",
            ("discount_factor",), percent="fraction",
        ),
        Column("scale", "number", "Multiplies the demand of rows without a period. Blank is 1.", percent="fraction"),
    ),
    ("period",),
    since=2,
)  # fmt: skip
SCENARIOS = Schema(
    "scenarios",
    (
        Column(
            "scenario", "name", "Its name. Rows that share a name are one scenario.", _words("name scenario_name"),
            required=True,
        ),
        Column(
            "change", "expression", "One change, as in demand = +10%, capacity of Reno = 500 or close = Reno.",
            ("changes",), required=True,
        ),
    ),
    ("scenario",),
)  # fmt: skip
"""Read in every format, since it changes nothing in the case itself."""
SETTING_NAMES = {
    **dict.fromkeys(("format", "title", "currency", "unit"), 1),
    **dict.fromkeys(("spread", "distance_unit", "circuity", "period_length"), 2),
}
"""The format from which each is read."""
SETTINGS = Schema(
    "settings",
    (
        Column("setting", "name", "format, title, currency or unit.", _words("key name parameter"), required=True),
        Column("setting", "name", f"{', '.join(SETTING_NAMES)}.", _words("key name parameter"), required=True, since=2),
        Column("value", "text", "The setting's value.", required=True),
    ),
    ("setting",),
)

_TABLES = (
    *(NODES, ARCS, DEMAND, SUPPLY, CONSTRAINTS, PRODUCTS, ARC_PRODUCTS, BREAKPOINTS),
    *(RECIPES, PRODUCTION, SIZES, RULES, LIMITS, DRIVERS, PERIODS, SCENARIOS, SETTINGS),
)


def schemas(format: int) -> dict[str, Schema]:
    """The tables as a case of this format has them."""
    return {schema.name: schema.in_format(format) for schema in _TABLES if schema.since <= format}


SCHEMAS = schemas(CASE_FORMAT)
