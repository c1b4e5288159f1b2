import json
import math

import numpy as np
import pandas as pd

import robustcap
from robustcap.api.output import save
from robustcap.io.results.result_json import json_text, plain
from robustcap.results import RESULT_FORMAT, Listing
from tests.report.samples import AWKWARD, Survey, evaluation, study


def saved(result, folder):
    def refuse(constant):
        raise AssertionError(f"{constant} is not JSON")

    return json.loads(robustcap.save(result, folder / "out.json").read_text("utf-8"), parse_constant=refuse)


def test_a_study_has_the_documented_shape(tmp_path):
    record = saved(study(), tmp_path)
    assert (record["format"], record["status"], record["objective"]) == (RESULT_FORMAT, "optimal", 1200)
    assert record["demand"] == {"dem_East": 150, "dem_West": 100}
    assert (record["open"], record["capacities"]) == (["Depot"], {"Depot": 240})
    assert record["flows"][1] == {"arc": "Depot->East", "from": "Depot", "to": "East", "product": None, "quantity": 140}
    assert record["trace"][0] == {
        "demand": {"dem_East": 100, "dem_West": 100},
        "demand_fixed": 980,
        "prices_fixed": 1130,
    }
    assert record["progress"][0]["upper_bound"] is None
    assert record["nominal"]["objective"] == 980
    assert record["policy"] is None
    assert "case" not in record and "case" not in record["nominal"]


def test_any_kind_of_result_is_written(tmp_path):
    record = saved(Survey(command="survey", status="feasible"), tmp_path)
    assert (record["volume"], record["exact"], record["interval"]) == (12.5, True, [1, None])
    assert saved(evaluation(), tmp_path)["replay"][0]["period"] == "2024-01-01T00:00:00"


def test_names_come_back_as_they_were(tmp_path):
    assert saved(study(**AWKWARD | {"site": "Łódź 東京"}), tmp_path)["open"] == ["Łódź 東京"]


def test_numpy_and_pandas_values_become_plain():
    values = [
        np.int64(3),
        np.bool_(True),
        np.float32("inf"),
        pd.NA,
        pd.NaT,
        np.array([[1.0, math.nan]]),
        {"b", "a"},
        -0.0,
    ]
    assert json.dumps(plain(values)) == '[3, true, null, null, null, [[1.0, null]], ["a", "b"], 0.0]'


def test_a_table_becomes_plain_rows():
    table = pd.DataFrame({"x": [-0.0, math.inf], "n": [1, 2], "yes": [True, False], 7: ["a", math.nan]})
    assert json.dumps(plain(table)) == json.dumps(
        [{"x": 0.0, "n": 1, "yes": True, "7": "a"}, {"x": None, "n": 2, "yes": False, "7": None}]
    )


def test_the_text_is_laid_out_as_by_the_standard_library():
    rows = [{"a": 'Łódź},\n      {"', "b": 1.5}, {"a": None}]
    record = {"rows": rows, "empty": [[], {}, [{}]], "none": {}, "in": {"one": rows[:1], "deep": [{"rows": rows}]}}
    for only_ascii in (True, False):
        assert json_text(record, ensure_ascii=only_ascii) == json.dumps(record, indent=2, ensure_ascii=only_ascii)


def test_a_result_can_be_saved_under_the_home_folder(tmp_path, monkeypatch):
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path))
    path = save(Listing(command="check", status="optimal"), "~/result.json")
    assert path == tmp_path / "result.json" and json.loads(path.read_text())["command"] == "check"
