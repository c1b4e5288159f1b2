import pytest

from robustcap.errors import InputError
from robustcap.io.sheets.table_writer import make_workbook


@pytest.mark.parametrize(("text", "reason"), [("a" * 32_768, "over 32,767"), ("\a", "control")], ids=["long", "bell"])
def test_a_cell_that_no_workbook_can_hold_is_refused_with_its_reason(text, reason):
    with pytest.raises(InputError, match=f"rules!A2: A workbook cannot hold {reason} characters.*CSV folder"):
        make_workbook({"rules": [["rule"], [text]]})
