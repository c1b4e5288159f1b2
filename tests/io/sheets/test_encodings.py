"""Text that is not UTF-8 still opens, and says so wherever a name may be garbled."""

import pytest

import robustcap
from robustcap.errors import InputError
from robustcap.io.histories.history import read_history
from robustcap.io.results.plans import read_plan
from tests.io.sample_tables import BASE, case, folder, problems

REMEDY = 'save as "CSV UTF-8"'


def saved(path, name, encoding):
    return folder(path, **{table: text.replace("Zürich", name).encode(encoding) for table, text in BASE.items()})


@pytest.mark.parametrize(
    ("name", "encoding", "shown"),
    [
        ("Zürich", "cp1252", "Zürich"),
        ("Омск", "cp1251", "Îìñê"),
        ("Płock", "cp1250", "P³ock"),
        ("北京", "gbk", "±±¾©"),
        ("東京", "cp932", "“Œ‹ž"),
    ],
)
def test_a_case_has_one_note_that_shows_a_name(tmp_path, name, encoding, shown):
    (tmp_path / "in").mkdir()
    source = saved(tmp_path / "in", name, encoding)
    for result in (robustcap.check(source), robustcap.flow(source), robustcap.convert(source, tmp_path / "a.xlsx")):
        [note] = result.notes
        assert "arcs, demand, nodes" in note and f'"{shown}"' in note and REMEDY in note


def test_utf_8_and_lone_signs_need_no_note(tmp_path):
    assert robustcap.check(saved(tmp_path, "Омск", "utf-8")).notes == ()
    arcs = BASE["arcs"].replace("Zürich", "Z").replace("1.5", "1.5\u00a0€").encode("cp1252")
    (saved(tmp_path, "Z", "ascii") / "arcs.csv").write_bytes(arcs)
    assert robustcap.check(tmp_path).notes == ()


def test_a_stray_byte_explains_the_error_that_it_causes(tmp_path):
    *_, last = problems(folder(tmp_path, arcs=BASE["arcs"].encode().replace(b"W,A", b"# caf\xe9\nW,A")))
    assert '"ZÃ¼rich"' in last.message and REMEDY in last.message


@pytest.mark.parametrize(("file", "text"), [("p.csv", "element,open\nZürich,yes"), ("p.json", '{"open": ["Zürich"]}')])
def test_a_plan_has_the_note(tmp_path, file, text):
    (tmp_path / file).write_bytes(text.encode("cp1252"))
    [note] = read_plan(tmp_path / file, case()).notes
    assert '"Zürich"' in note and "Windows-1252" in note


def test_a_history_has_the_note_also_when_its_names_do_not_match(tmp_path):
    (path := tmp_path / "sales.csv").write_bytes("period,A,Омск\n1,5,6\n2,7,8".encode("cp1251"))
    [note] = read_history(path).notes
    assert '"Îìñê"' in note and REMEDY in note
    with pytest.raises(InputError, match="no series for dem_Zürich") as caught:
        read_history(path, case=case())
    assert caught.value.problems[-1].message == note
