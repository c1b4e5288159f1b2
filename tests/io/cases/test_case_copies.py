import numpy as np
import pandas as pd
import pytest

import robustcap
from robustcap.errors import InputError
from tests.io.sample_tables import folder, read_grids, workbook

SWING, NOISE = np.random.default_rng(0).normal(size=(2, 40))
PAST = pd.DataFrame({"A": 100 + 10 * SWING, "Zürich": 80 - 10 * SWING + NOISE})
ANNOTATED = {
    "nodes": "node,kind,manager\nS,supplier,north team\nW,warehouse,\nA,market,\nZürich,market,",
    "arcs": None,
    "arc_costs": ",W,A,Zürich\nS,1.5,,\nW,,2,3.25",
    "demand": "Forecast,,\nCustomer,max,owner\nA,150,sales\nZürich,120,export",
    "supply": "supplier,min,max\nS,300,400",
    "constraints": "name,constraint,source\n,dem_A + dem_Zürich <= 250,survey\ntotal,sup_S >= dem_A + 200,contract",
    "minutes": "agreed in March",
}


def sheets(path):
    return {grid.name: grid.rows for grid in read_grids(path)}


@pytest.mark.parametrize("name", ["copy.xlsx", "copy"])
@pytest.mark.parametrize("save", [folder, workbook])
def test_a_fitted_copy_keeps_all_that_the_original_holds(save, name, tmp_path):
    (tmp_path / "in").mkdir()
    result = robustcap.fit(PAST, case=save(tmp_path / "in", **ANNOTATED), write=tmp_path / name)
    copy, cells = robustcap.load(tmp_path / name), sheets(tmp_path / name)
    assert copy == result.case
    assert {warning.column for warning in copy.warnings} == {"manager", "owner", "source", None}
    assert cells["minutes"] == [["agreed in March"]] and "arcs" not in cells
    assert cells["nodes"][1] == ["S", "supplier", "north team"]
    assert cells["demand"][:2] == [["Forecast"], ["Customer", "max", "nominal", "min", "owner"]]
    assert [row[-1] for row in cells["demand"][2:]] == ["sales", "export"]
    assert cells["constraints"][1:3] == [
        ["# replaced", "dem_A + dem_Zürich <= 250", "survey"],
        ["total", "sup_S >= dem_A + 200", "contract"],
    ]


@pytest.mark.parametrize("constraints", [None, "", "constraint\ndem_A <= 140"])
def test_the_constraints_get_the_sheet_and_columns_that_they_need(constraints, tmp_path):
    result = robustcap.fit(PAST, case=workbook(tmp_path, constraints=constraints), write=tmp_path / "copy.xlsx")
    assert result.case.constraints and robustcap.load(tmp_path / "copy.xlsx") == result.case


def test_a_fitted_constraint_does_not_take_the_name_of_a_kept_one(tmp_path):
    name = robustcap.fit(PAST, case=workbook(tmp_path)).constraints["name"][0]
    source = workbook(tmp_path, supply=ANNOTATED["supply"], constraints=f"name,constraint\n{name},sup_S >= dem_A")
    robustcap.fit(PAST, case=source, write=tmp_path / "copy.xlsx")
    assert [c.name for c in robustcap.load(tmp_path / "copy.xlsx").constraints[:2]] == [name, f"{name} (fitted)"]


def test_a_copied_sheet_replaces_no_file_unasked(tmp_path):
    (tmp_path / "copy").mkdir()
    (tmp_path / "copy" / "minutes.csv").write_text("mine")
    with pytest.raises(InputError, match=r"minutes\.csv already exists"):
        robustcap.fit(PAST, case=workbook(tmp_path, **ANNOTATED), write=tmp_path / "copy")


def test_equivalent_cases_keep_the_extra_sheets_too(tmp_path):
    source = workbook(tmp_path, **ANNOTATED | {"demand": "market,min,max\nA,90,150\nZürich,80,120"})
    [turned] = robustcap.equivalent(source, tmp_path / "turned", count=1, angle=10).files
    assert sheets(turned)["minutes"] == [["agreed in March"]]
    comparison = robustcap.compare(source, turned)
    assert (comparison.relation, comparison.bits) == ("overlaps", pytest.approx(0, abs=1e-6))
