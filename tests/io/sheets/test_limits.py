import zipfile

import pytest

from robustcap.io.sheets import limits
from tests.io.sample_tables import BASE, folder, frames, problem, workbook


def test_a_huge_file_is_refused_unread(tmp_path):
    with (tmp_path / "case.xlsx").open("wb") as file:
        file.truncate(limits.MAX_FILE_BYTES + 1)
    assert "the limit is 200 MB" in problem(tmp_path / "case.xlsx")


def test_a_zip_that_inflates_hugely_is_refused(tmp_path):
    path = workbook(tmp_path)
    with zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/padding.xml", b" " * 30_000_000)
    assert "would inflate to 30 MB" in problem(path)


@pytest.mark.parametrize("save", [folder, workbook, lambda _, **changes: frames(**changes)])
@pytest.mark.parametrize(("limit", "value", "word"), [("MAX_ROWS", 10, "rows"), ("MAX_CELLS", 30, "cells")])
def test_too_large_a_table_is_refused(tmp_path, monkeypatch, save, limit, value, word):
    monkeypatch.setattr(limits, limit, value)
    source = save(tmp_path, arcs=BASE["arcs"] + "\nS,A,1" * 10)
    assert problem(source) == f"arcs: The table spans more than {value} {word}, the limit."


def test_a_row_that_an_ods_file_repeats_endlessly_is_refused(tmp_path):
    space = "urn:oasis:names:tc:opendocument:xmlns"
    content = (
        f'<t:table xmlns:t="{space}:table:1.0" xmlns:o="{space}:office:1.0" t:name="arcs">'
        '<t:table-row t:number-rows-repeated="900000">'
        '<t:table-cell t:number-columns-repeated="9000" o:value-type="float" o:value="1"/></t:table-row></t:table>'
    )
    with zipfile.ZipFile(tmp_path / "case.ods", "w") as archive:
        archive.writestr("content.xml", content)
    assert "cells, the limit" in problem(tmp_path / "case.ods")
