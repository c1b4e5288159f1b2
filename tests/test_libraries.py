"""What robustcap needs of its libraries, and some older releases of them lack. `make test-lowest` runs the oldest."""

import struct

import numpy as np
import pytest

import robustcap
from robustcap.algorithms.context import Context
from robustcap.algorithms.proof.price_limits import dualise
from robustcap.backends.highs import Highs
from robustcap.formulations.compiled import recourse_of
from robustcap.uncertainty.region.region import Region
from tests.io import sample_tables

TEXT_FILTER = b"""</sheetData><autoFilter ref="A1:C5"><filterColumn colId="0"><customFilters>
<customFilter val="W*"/><customFilter operator="notEqual" val="Depot"/></customFilters></filterColumn></autoFilter>"""


def test_every_price_gets_limits():
    """Zeros left in a sparse matrix hide the network's shape. Without limits, a proof on 50 markets stalls at 35%."""
    case = robustcap.generate(markets=10).case
    region = Region(case)
    prices = dualise(recourse_of(case, region.high), region, Context(Highs())).prices
    assert np.isfinite(prices.lower).all() and np.isfinite(prices.upper).all()


def test_a_text_filter_does_not_stop_a_workbook_from_being_read(tmp_path):
    path = sample_tables.patch_xml(
        sample_tables.workbook(tmp_path), "xl/worksheets/sheet1.xml", b"</sheetData>", TEXT_FILTER
    )
    assert robustcap.flow(path).objective == pytest.approx(180 * 1.5 + 100 * 2 + 80 * 3.25)


def old_workbook(path, serial):
    """An .xls file in its plainest form, with one sheet and one cell that is formatted as a date."""

    def record(kind, body=b""):
        return struct.pack("<HH", kind, len(body)) + body

    def begin(part):
        return record(0x809, struct.pack("<HHHHII", 0x600, part, 0, 1997, 0, 0))

    def book(sheet_at):
        style = record(0xE0, struct.pack("<HH", 0, 14) + bytes(16))
        return begin(5) + style + record(0x85, struct.pack("<IBBBB", sheet_at, 0, 0, 5, 0) + b"notes") + record(0xA)

    cell = record(0x203, struct.pack("<HHHd", 0, 0, 0, serial))
    stream = (book(len(book(0))) + begin(0x10) + cell + record(0xA)).ljust(4096, b"\0")

    def entry(name, kind, child, start, size):
        label = f"{name}\0".encode("utf-16-le")
        return struct.pack("<64sHBBiii36xiQ", label, len(label), kind, 1, -1, -1, child, start, size)

    # A compound file: its header, the table of sectors, the directory, and the stream in sectors 2 to 9.
    header = bytes.fromhex("d0cf11e0a1b11ae1") + struct.pack(
        "<16x5H6x10i", 0x3E, 3, 0xFFFE, 9, 6, 0, 1, 1, 0, 4096, -2, 0, -2, 0, 0
    )
    sectors = struct.pack("<10i", -3, -2, *range(3, 10), -2)
    directory = entry("Root Entry", 5, 1, -2, 0) + entry("Workbook", 2, -1, 2, len(stream))
    path.write_bytes(header.ljust(512, b"\xff") + sectors.ljust(512, b"\xff") + directory.ljust(512, b"\0") + stream)
    return path


@pytest.mark.parametrize("serial", [3e6, 999999999])
def test_a_number_too_large_for_its_date_format_stays_a_number(tmp_path, serial):
    (grid,) = sample_tables.read_grids(old_workbook(tmp_path / "case.xls", serial))
    assert grid.rows == [[serial]]
