import pytest
from openpyxl import load_workbook

from robustcap.api.cases import check, load, new
from robustcap.case.schema import SCHEMAS
from robustcap.errors import InputError


@pytest.mark.parametrize("name", ["mine.xlsx", "mine"])
def test_the_template_is_a_sound_case(tmp_path, name):
    result = check(*new(tmp_path / name).files)
    assert result.notes == ()
    assert (result.case.candidates, result.case.supplies, result.case.rules) == (("Annex",), (), ())
    with pytest.raises(InputError, match="already exists"):
        new(tmp_path / name)


def test_headings_have_notes_and_columns_have_lists(tmp_path):
    book = load_workbook(*new(tmp_path / "mine.xlsx").files)
    for name, schema in SCHEMAS.items():
        assert [cell.value for cell in book[name][1]] == [column.name for column in schema.columns]
        assert all(column.note in cell.comment.text for cell, column in zip(book[name][1], schema.columns, strict=True))
    lists = {str(rule.sqref)[0]: rule.formula1 for rule in book["nodes"].data_validations.dataValidation}
    assert lists == {
        "B": '"supplier,plant,warehouse,market"',
        "G": '"open,candidate,closed,existing"',
        "P": '"single,multiple"',
    }
    assert book["constraints"].column_dimensions["A"].number_format == "@"


def test_the_optional_example_rows_work_once_switched_on(tmp_path):
    new(tmp_path)
    for file in tmp_path.glob("*.csv"):
        file.write_text(file.read_text().replace("\n# ", "\n"))
    recipes = (tmp_path / "recipes.csv").rename(tmp_path / "recipes.off")
    periods = (tmp_path / "periods.csv").rename(tmp_path / "periods.off")
    case = check(tmp_path).case
    assert case.drivers[0].moves == ("dem_North", "dem_South")
    assert (len(case.supplies), len(case.arc_products), len(case.rules), case.weights) == (1, 1, 1, {"boxes": 0.5})
    assert (case.format, len(case.production), len(case.sizes["Annex"]), len(case.routing_limits)) == (2, 1, 2, 1)
    periods.rename(tmp_path / "periods.csv")
    assert [demand.nominal for demand in load(tmp_path).demands] == [100, 110, 110, 121]
    recipes.rename(tmp_path / "recipes.csv")
    with pytest.raises(InputError, match='"cardboard" is not in products'):
        check(tmp_path)
