"""Cases with shorthand survive being tabulated, converted, written out and copied with another set."""

import random
from dataclasses import replace

import pandas as pd
import pytest

from robustcap.api.cases import convert, load
from robustcap.case.tabulate import tabulate
from robustcap.io.cases.case_copies import Original
from robustcap.io.cases.case_files import write_tables
from tests.io.sample_tables import folder

SETTINGS = "setting,value\nformat,2\nspread,20%"


def random_tables(seed):
    draw = random.Random(seed)

    def number(low=1, high=9):
        return round(draw.uniform(low, high), draw.choice([0, 2, 12]))

    def maybe(value):
        return value if draw.random() < 0.6 else None

    def design():
        status, price = draw.choice([None, "candidate", "existing", "closed"]), maybe(number())
        return {
            "status": status, "capacity": maybe(number(500, 900)), "fixed_cost": maybe(number()),
            "capacity_cost": price, "owned_capacity": price and maybe(number()),
            "opening_cost": number() if status == "candidate" else None,
            "closing_cost": number() if status == "existing" else None, "outage": maybe(round(number() / 9, 6)),
        }  # fmt: skip

    def lane(source, target, **more):
        return {"from": source, "to": target, "unit_cost": number(), "distance_cost": maybe(number() / 97), **more}

    kinds = {"S1": "supplier", "S2": "supplier", "P1": "plant", "P2": "plant", "W1": "warehouse", "W2": "warehouse"}
    kinds |= {"A": "market", "B": "market", "C": "market"}
    nodes = [
        {"node": name, "kind": kind, "lat": number(40, 45), "lon": number(), "sourcing": maybe("single")}
        | {"groups": "East; Big" if name in "AB" else None, **(design() if kind == "warehouse" else {})}
        for name, kind in kinds.items()
    ]
    terms = {"price": maybe(number()), "shortage_cost": maybe(number()), "spread": maybe("15%"), "min": maybe("50%")}
    wide = [{"market": name, "tea": number(), "jam": maybe(number()), **terms} for name in ("market", "East", "A")]
    long = [{"market": m, "product": p, "nominal": number(), **terms} for m in ("market", "A") for p in ("tea", "jam")]
    settings = {"format": 2, "spread": "25%", "distance_unit": "mi", "circuity": 1.3, "period_length": "year"}
    tables = {
        "nodes": nodes,
        "arcs": [
            lane("supplier", "plant", **design()),
            lane("plant", "warehouse", product="tea", **design()),
            lane("plant", "warehouse", product="jam"),
            lane("warehouse", "market", nearest=maybe(1), max_distance=maybe(500)),
            lane("W1", "A", distance=maybe(number(50, 90)), arc=maybe("express")),
        ],
        "demand": draw.choice([wide, long]),
        "supply": [{"supplier": "supplier", "product": "leaf", "nominal": number(), "spread": maybe(0.3)}],
        "products": [{"product": name, "weight": maybe(number())} for name in ("tea", "jam", "leaf")],
        "arc_products": [
            {"from": "supplier", "to": "P1", "product": "leaf", "unit_cost": number()},
            {"from": "P1", "to": "warehouse", "product": "tea", "unit_cost": maybe(number()), "capacity": maybe(7)},
        ],
        "breakpoints": [{"node": "plant", "start": number(), "unit_cost": number()}],
        "recipes": [{"product": "tea", "recipe": way, "input": "leaf", "quantity": number()} for way in "xy"],
        "production": [
            {"node": "plant", "product": "tea", "unit_cost": maybe(number())},
            {"node": "P2", "product": "jam", "capacity": maybe(number())},
        ],
        "sizes": [{"node": node, "capacity": size, "fixed_cost": maybe(5)} for node, size in (("plant", 9), ("P1", 4))],
        "constraints": [{"constraint": "sum(dem_@East_tea) <= 110%"}],
        "limits": [{"limit": "load_S1 <= 0.6 sum(load_@supplier)", "name": maybe("share")}],
        "settings": [
            {"setting": name, "value": value if name == "format" else maybe(value)} for name, value in settings.items()
        ],
    }
    tables["nodes"][0]["outage"] = "100%"
    tables["constraints"].append({"constraint": "sum(out_*) <= 1"})
    if seed % 3:
        tables["drivers"] = [
            {"driver": "east", "min": round(-number() / 30, 6), "max": f"{number(5, 250)}%", "moves": "dem_@East"},
            {"driver": "tea leaves", "min": 0, "max": draw.randint(1, 8) / 8, "moves": "dem_*_tea; sup_*"},
        ]
        tables["constraints"].append({"constraint": "east + `tea leaves` <= 30%"})
    if seed % 2:
        tables["periods"] = [{"period": p, "weight": maybe(number()), "scale": maybe(number())} for p in (2027, "Y 2")]
        tables["supply"].append({"supplier": "S2", "product": "leaf", "period": "Y 2", "nominal": 3, "name": "late"})
        by_period = [{"market": "market", "product": p, 2027: number(), "Y 2": 4, **terms} for p in ("tea", "jam")]
        dated = [*tables["demand"], tables["demand"][-1] | {"market": "B", "period": 2027}]
        tables["demand"] = draw.choice([by_period, dated, dated])
    headers = {name: list({column: 0 for row in rows for column in row}) for name, rows in tables.items()}
    return {name: [header, *([*map(row.get, header)] for row in tables[name])] for name, header in headers.items()}


def loaded(tables):
    return load({name: pd.DataFrame(rows, columns=header, dtype=object) for name, (header, *rows) in tables.items()})


@pytest.mark.parametrize("seed", range(30))
def test_a_tabulated_case_loads_as_an_equal_one(seed):
    case = loaded(random_tables(seed))
    assert loaded(tabulate(case)) == case


@pytest.mark.parametrize("seed", range(6))
def test_converted_and_expanded_cases_are_equal(tmp_path, seed):
    source, suffix = tmp_path / "case", ".xlsx" * (seed < 2)
    write_tables(random_tables(seed), source)
    case = load(source)
    assert load(*convert(source, tmp_path / f"plain{suffix}").files) == case
    long = load(*convert(source, tmp_path / f"long{suffix}", expand=True).files)
    assert long == case and case.shorthand and {each.table for each in long.shorthand} <= {"drivers"}
    assert not any("scale" in warning.message or warning.column == "scale" for warning in long.warnings)


def test_expanding_keeps_or_names_all_that_is_the_planners(tmp_path):
    arcs = "Lanes for May\nfrom,to,unit_cost,carrier,rate\nS,W,1,Ann,7\nW,market,2,Bob,8\n# S,A,9"
    source = folder(tmp_path, arcs=arcs, settings=SETTINGS, minutes="agreed")
    result = convert(source, tmp_path / "long", expand=True)
    assert (tmp_path / "long" / "arcs.csv").read_text(encoding="utf-8-sig").splitlines() == [
        "from,to,unit_cost,carrier,# old rate",
        "S,W,1,Ann,7",
        "W,A,2,Bob,8",
        "W,Zürich,2,Bob,8",
    ]
    assert (tmp_path / "long" / "minutes.csv").read_text().strip() == "agreed"
    assert any(note.endswith("were not copied: 1, 5.") for note in result.notes)


@pytest.mark.parametrize(
    "demand",
    [
        "market,tea,jam,max,notes\nA,1,2,150%,kept\nZürich,3,,,",
        "market,nominal,notes\nmarket,5,kept",
        "market,nominal,spread,notes\nA,5,10%,kept\nZürich,6,,",
        "market,nominal,notes\nmarket,5,kept\nA,6,",
    ],
)
def test_a_copy_with_another_set_holds_that_set(tmp_path, demand):
    case = load(folder(tmp_path, demand=demand, settings=SETTINGS))
    demands = tuple(replace(d, nominal=20.0 + i, min=10.0 + i, max=40.0 + i) for i, d in enumerate(case.demands))
    Original(tmp_path).write_copy(replace(case, demands=demands), tmp_path / "copy")
    copy = load(tmp_path / "copy")
    assert copy == replace(case, demands=demands) and copy.warnings == ()
    assert "kept" in (tmp_path / "copy" / "demand.csv").read_text(encoding="utf-8-sig")


def test_a_copy_does_not_scale_its_demand_again(tmp_path):
    tables = {"periods": "period,scale\n2027,2", "drivers": "driver,min,max,moves\nall,0,10%,dem_*"}
    case = load(folder(tmp_path, settings=SETTINGS, **tables))
    case = replace(case, drivers=(replace(case.drivers[0], max=1.5),))
    Original(tmp_path).write_copy(case, tmp_path / "copy")
    copy = load(tmp_path / "copy")
    assert copy == case and copy.demands[0].nominal == 200 and copy.warnings == ()


def test_writing_format_1_leaves_a_planners_own_file_that_format_2_would_read(tmp_path):
    (tmp_path / "case").mkdir()
    (tmp_path / "out").mkdir()
    own = tmp_path / "out" / "production.csv"
    own.write_text("node,product\nW,tea")
    convert(folder(tmp_path / "case"), tmp_path / "out", force=True)
    assert own.exists()
    convert(folder(tmp_path / "case", settings=SETTINGS), tmp_path / "out", force=True)
    assert not own.exists()
