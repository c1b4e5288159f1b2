"""From tables of typed rows to a checked Case."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from robustcap.case.building.constraints import with_statements
from robustcap.case.building.elements import Network
from robustcap.case.building.goods import Goods
from robustcap.case.model import CASE_FORMAT, Case
from robustcap.case.names import Names, keyword, quote
from robustcap.case.rows import Findings, Row
from robustcap.case.unread import is_remark, unread
from robustcap.errors import InputError

SETTING_NAMES = ("format", "title", "currency", "unit")


def build_case(tables: Mapping[str, Sequence[Row]], findings: Findings) -> Case:
    """The case that the tables describe. Raises InputError with all of `findings` and all that is found here."""
    settings = read_settings(tables.get("settings", ()), findings)
    network = Network(tables.get("nodes"), tables.get("arcs"), findings)
    network.add_breakpoints(tables.get("breakpoints", ()))
    goods = Goods(tables, network, findings)
    case = Case(
        nodes=tuple(network.nodes.values()),
        arcs=tuple(network.arcs.values()),
        demands=goods.demands,
        supplies=goods.supplies,
        weights=goods.weights,
        arc_products=goods.arc_products,
        title=settings.get("title", ""),
        currency=settings.get("currency", ""),
        unit=settings.get("unit", ""),
        format=int(settings.get("format", "")[:1] == "2") + 1,
        places={key: row.place() for key, row in (network.rows | goods.rows).items()},
    )
    case = with_statements(case, tables, findings)
    findings.raise_errors()
    network.report_free_arcs(goods.priced_arcs)
    return replace(case, warnings=tuple(findings.warnings))


def read_settings(rows: Sequence[Row], findings: Findings, newest_format: int = CASE_FORMAT) -> dict[str, str]:
    seen: dict[str, Row] = {}
    known = Names(SETTING_NAMES)
    for row in rows:
        name = keyword(row["setting"] or "")
        if name in known:
            findings.is_first(seen, name, row, "setting", f"The setting {name}")
        elif row["setting"] and row["value"] and not is_remark(row["setting"]):
            remedy = known.hint(name, "The settings are format, title, currency and unit.").strip()
            findings.warnings.append(unread("setting", quote(row["setting"]), row.problem("setting", remedy)))
    if "format" in seen:
        require_format(seen["format"], "value", newest_format)
    return {name: row["value"] or "" for name, row in seen.items()}


def require_format(row: Row, column: str, newest: int) -> None:
    """Refuse a file of another format at once: what else looks wrong in it may be right in that format."""
    text = "1" if row[column] is None else str(row[column])
    whole = text.replace(",", ".").removesuffix(".00").removesuffix(".0")
    if not whole.isdecimal() or float(whole) < 1:
        raise InputError(row.problem(column, f"format is {quote(text)}. It must be a whole number, such as {newest}."))
    if float(whole) > newest:
        message = f"The file is in format {whole}, and this release reads up to format {newest}. Upgrade robustcap."
        raise InputError(row.problem(column, message))
