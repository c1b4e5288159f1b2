"""CSV files and table layouts as people save them: the same case, or a message that names the cell."""

import pytest

from robustcap.api.cases import load
from tests.io.sample_tables import BASE, case, folder, problem, workbook

NODES, ARCS, DEMAND = BASE.values()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
@pytest.mark.parametrize(("delimiter", "mark", "ending"), [(",", ".", "\r\n"), (";", ",", "\r"), ("\t", ",", "\n")])
def test_encodings_delimiters_and_line_ends(tmp_path, encoding, delimiter, mark, ending):
    table = str.maketrans({",": delimiter, ".": mark, "\n": ending})
    assert load(folder(tmp_path, **{n: t.translate(table).encode(encoding) for n, t in BASE.items()})) == case()


LAYOUTS = {
    "title": {"arcs": "Lanes for next year\nDraft\n\n" + ARCS},
    "blank rows and columns": {"arcs": "\n,from,,to,unit_cost\n\n,S,,W,1.5\n,,,,\n,W,,A,2\n,W,,Zürich,3.25\n\n"},
    "notes beside": {"arcs": ARCS.replace("1.5", "1.5,,ask the carrier") + "\n,,,,rates of May"},
    "extra column": {"arcs": "from,to,km,unit_cost\nS,W,90,1.5\nW,A,,2\nW,Zürich,far,3.25"},
    "totals": {
        "nodes": NODES + "\nTotal,,1200",
        "arcs": ARCS + "\n,TOTAL:,6.75",
        "demand": DEMAND + "\nSum,180,90,270",
    },
    "footnotes": {"demand": DEMAND + "\nSource: sales plan\n\nAll figures are per year"},
    "units row": {"arcs": ARCS.replace("cost", "cost\n,,EUR/t")},
    "details above": {"demand": "Customer:,all\nYear:,next\n" + DEMAND},
    "numbered rows": {"arcs": "no.," + ARCS.replace("\n", "\n# 1,")},
    "comment row": {"arcs": ARCS + "\n# S,A,9"},
    "repeated header": {"arcs": ARCS.replace("W,A", "from,to,unit_cost\nW,A")},
    "headings": {"arcs": ARCS.replace("from,to,unit_cost", " FROM ,To,Unit Cost (€/t)")},
    "synonyms": {
        "arcs": None,
        "Lanes": ARCS.replace("from,to,unit_cost", "Origin,Destination,Cost"),
        "nodes": NODES.replace("node,kind", "Site,Type").replace("warehouse", "DC").replace("market", "Customer"),
        "demand": DEMAND.replace("market,nominal,min", "Customer,Forecast,Minimum"),
    },
    "own name over synonym": {"arcs": "from,to,unit_cost,cost\nS,W,1.5,9\nW,A,2,9\nW,Zürich,3.25,9"},
    "spaces": {"arcs": ARCS.replace("W,A", "W\u00a0, A "), " Demand ": DEMAND, "demand": None},
    "no limit": {"nodes": NODES.replace("supplier,", "supplier,unlimited").replace("A,market,", "A,market,-")},
}


@pytest.mark.parametrize("save", [folder, workbook])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts(tmp_path, save, layout):
    assert load(save(tmp_path, **LAYOUTS[layout])) == case()


@pytest.mark.parametrize(
    "changes",
    [
        {"arcs": "sep=;\r\n" + ARCS.replace(",", ";")},
        {"arcs": "Lanes, rates, and so on\n" + ARCS.replace(",", ";").replace(".", ",")},
        {"arcs": ARCS.replace("\n", ",\n") + ","},
        {"arcs": '"from" , "to" , "unit_cost"\n"S" , "W" , "$1.50"\nW,A,2\nW,Zürich,3.25'},
        {"nodes": NODES.replace("1200", '"1,200"')},
        {"broken notes": b'\x81"\0'},
    ],
)
def test_csv_spellings(tmp_path, changes):
    assert load(folder(tmp_path, **changes)) == case()


def test_a_single_column_keeps_its_commas(tmp_path):
    loaded = load(folder(tmp_path, constraints="constraint\nsum(dem_A, dem_Zürich) <= 200"))
    assert loaded.constraints[0].relations[0].linear == {"dem_A": 1, "dem_Zürich": 1}


def test_a_title_that_is_also_a_heading(tmp_path):
    loaded = load(folder(tmp_path, constraints="Constraints\n\nname,constraint\ncap,dem_A <= 120"))
    assert [(c.name, c.text, c.row) for c in loaded.constraints] == [("cap", "dem_A <= 120", 4)]


def test_a_market_may_be_called_total(tmp_path):
    loaded = load(folder(tmp_path, **{name: text.replace("Zürich", "Total") for name, text in BASE.items()}))
    assert [demand.nominal for demand in loaded.demands] == [100, 80]


def test_a_market_may_be_called_like_a_heading(tmp_path):
    tables = {name: text.replace("Zürich", "Store") for name, text in BASE.items()} | {"demand": "market\nStore\nA"}
    assert [demand.node for demand in load(folder(tmp_path, **tables)).demands] == ["Store", "A"]


def test_a_remark_does_not_make_a_totals_row(tmp_path):
    loaded = load(folder(tmp_path, breakpoints="note,node,start,unit_cost\nTotal of both halls,W,50,2"))
    assert ([point.start for point in loaded.nodes[1].breakpoints], loaded.warnings) == ([50], ())


def test_an_empty_file_is_pointed_out(tmp_path):
    assert [warning.table for warning in load(folder(tmp_path, constraints="")).warnings] == ["constraints"]


def test_a_constraint_named_total_is_kept(tmp_path):
    assert len(load(folder(tmp_path, constraints="name,constraint\nTotal,dem_A <= 120")).constraints) == 1


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"arcs": ARCS.replace("1.5", "1,5")}, "arcs!D2: The row has more cells"),
        ({"arcs": "from,to,unit_cost,capacity\nS,W,1,5,\nW,A,2,"}, "arcs!E2: The row has more cells"),
        ({"nodes": NODES.replace(",", ";").replace("1200", "1.200")}, 'nodes!C3: capacity is "1.200", which could be'),
        ({"arcs": ARCS.replace("1.5", "$1.5").replace(",2", ",€2")}, "arcs!C3: unit_cost is in €"),
        ({"arcs": ARCS.replace("1.5", "12 EUR")}, "put the currency or unit in settings"),
        ({"nodes": NODES.replace("1200", "#REF!")}, "nodes!C3: capacity holds the error #REF!"),
        ({"arcs": ARCS.replace("W,A", '"W,A')}, "arcs, row 3: A quotation mark"),
        ({"arcs": "from,to,unit_cost,Unit cost\nS,W,1,2"}, "arcs!D1: "),
        ({"arcs": b"\x81\x00\x8d"}, "not text"),
        ({"arcs": None, "arks": ARCS}, 'Is it "arks"?'),
        ({"demand": DEMAND + "\n,180,90,270"}, "demand!A4: market is blank"),
    ],
)
def test_ambiguous_files_are_refused(tmp_path, changes, message):
    assert message in problem(folder(tmp_path, **changes))


def test_wrong_paths(tmp_path):
    workbook(folder(tmp_path))
    assert 'Did you mean "case.xlsx"?' in problem(tmp_path / "cases.xlsx")
    assert "Give the folder" in problem(tmp_path / "nodes.csv")
    (tmp_path / "case.pdf").write_text("x")
    assert "not a workbook" in problem(tmp_path / "case.pdf")
