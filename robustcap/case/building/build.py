"""From tables of typed rows to a checked Case."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from robustcap.case.building.drivers import read_drivers
from robustcap.case.building.elements import Network
from robustcap.case.building.goods import Goods
from robustcap.case.building.making import Making
from robustcap.case.building.periods import Periods
from robustcap.case.building.settings import read_settings
from robustcap.case.building.text.constraints import with_statements
from robustcap.case.model import Case, RowKey, ScenarioRow
from robustcap.case.names import quote
from robustcap.case.rows import Findings, Row


def build_case(tables: Mapping[str, Sequence[Row]], findings: Findings) -> Case:
    """The case that the tables describe. Raises InputError with all of `findings` and all that is found here."""
    settings = read_settings(tables.get("settings", ()), findings)
    network = Network(tables, settings, findings)
    periods = Periods(tables.get("periods", ()), findings)
    periods.report_clashes({**network.nodes, **network.arcs})
    goods = Goods(tables, network, periods, settings, findings)
    making = Making(tables, network, goods, findings)
    scenarios = tables.get("scenarios", ())
    rows = network.rows | goods.rows | making.rows | periods.rows
    rows |= {("scenarios", place): row for place, row in enumerate(scenarios)}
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
        periods=tuple(periods.by_name.values()),
        scenarios=tuple(ScenarioRow(row["scenario"] or "", row["change"] or "") for row in scenarios),
        title=settings.title,
        currency=settings.currency,
        unit=settings.unit,
        format=settings.format,
        distance_unit=settings.distance_unit,
        period_length=settings.period_length,
        places={key: places[id(row)] for key, row in rows.items()},
    )
    _report_outage_names(case, rows, findings)
    if drivers := list(read_drivers(tables.get("drivers", ()), case, findings)):
        own: dict[RowKey, Row] = {("drivers", driver.name): row.place() for driver, row in drivers}
        case = replace(case, drivers=tuple(driver for driver, _ in drivers), places={**case.places, **own})
    case = with_statements(case, tables, findings)
    findings.raise_errors()
    network.lanes.report_free(goods.priced_arcs)
    network.lanes.report_cut_off({demand.node for demand in case.demands} - {line.node for line in case.production})
    return replace(case, warnings=tuple(findings.warnings), shorthand=tuple(findings.shorthand))


def _report_outage_names(case: Case, rows: Mapping[RowKey, Row], findings: Findings) -> None:
    for outage in case.outages:
        if row := rows.get(("demand", outage.name)) or rows.get(("supply", outage.name)):
            findings.error(row, "name", f"{quote(outage.name)} is the outage of {quote(outage.node)}. Rename this row.")
