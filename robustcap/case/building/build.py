"""From tables of typed rows to a checked Case."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from robustcap.case.building.constraints import with_statements
from robustcap.case.building.elements import Network
from robustcap.case.building.goods import Goods
from robustcap.case.building.making import Making
from robustcap.case.building.settings import read_settings
from robustcap.case.model import Case
from robustcap.case.rows import Findings, Row


def build_case(tables: Mapping[str, Sequence[Row]], findings: Findings) -> Case:
    """The case that the tables describe. Raises InputError with all of `findings` and all that is found here."""
    settings = read_settings(tables.get("settings", ()), findings)
    network = Network(tables, settings, findings)
    goods = Goods(tables, network, settings, findings)
    making = Making(tables, network, goods, findings)
    rows = network.rows | goods.rows | making.rows
    places = {key: row.place() for key, row in {id(row): row for row in rows.values()}.items()}
    case = Case(
        nodes=tuple(network.nodes.values()),
        arcs=tuple(network.arcs.values()),
        demands=goods.demands,
        supplies=goods.supplies,
        weights=goods.weights,
        arc_products=goods.arc_products,
        recipes=making.recipes,
        production=making.production,
        title=settings.title,
        currency=settings.currency,
        unit=settings.unit,
        format=settings.format,
        distance_unit=settings.distance_unit,
        period_length=settings.period_length,
        places={key: places[id(row)] for key, row in rows.items()},
    )
    case = with_statements(case, tables, findings)
    findings.raise_errors()
    network.lanes.report_free(goods.priced_arcs)
    network.lanes.report_cut_off({demand.node for demand in case.demands} - {line.node for line in case.production})
    return replace(case, warnings=tuple(findings.warnings), shorthand=tuple(findings.shorthand))
