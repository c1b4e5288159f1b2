"""What the sheets of an .xlsx file share: their list, the strings, and the number formats.

openpyxl validates fonts, fills and filters, and refuses a whole workbook over one that another program wrote its own
way. Only what bears on a cell's value is read here, and tags go by their local names, so Strict Open XML is the same.
"""

import posixpath
import re
from collections.abc import Callable, Iterator
from functools import cache, partial
from typing import IO, Any
from urllib.parse import unquote
from xml.etree.ElementTree import Element, iterparse, parse
from zipfile import ZipFile

from openpyxl.styles.numbers import BUILTIN_FORMATS, is_date_format, is_timedelta_format
from openpyxl.utils.datetime import MAC_EPOCH, WINDOWS_EPOCH, from_excel

from robustcap.io.sheets.grid import Cell, Unreadable
from robustcap.io.sheets.number_formats import as_shown

TRUE = ("1", "true")
_BUILT_IN = BUILTIN_FORMATS | dict.fromkeys((*range(27, 37), *range(50, 59)), "yyyy-mm-dd")  # East Asian dates
# Not every code: programs that escape nothing would lose the name dem_x0041_tea.
_ESCAPED = re.compile("_x(000[9AD]|005F)_", re.IGNORECASE)


class Package:
    """`sheets` gives each worksheet's part by name, and `styles` what becomes of a number in each cell style."""

    def __init__(self, archive: ZipFile) -> None:
        self._archive = archive
        self._parts = {name.replace("\\", "/").lstrip("/").lower(): name for name in archive.namelist()}
        main = dict(self._links("").values())["officeDocument"]
        book, links = self._root(main), self._links(main)
        listed = {sheet.get("name", ""): links.get(_link_id(sheet), ("", "")) for sheet in _below(book, "sheets")}
        self.sheets = {name: part for name, (kind, part) in listed.items() if kind == "worksheet"}
        # Libraries that cannot calculate save 0 for every formula, and ask the next program to recalculate.
        self.uncalculated = any(e.get("fullCalcOnLoad") in TRUE for e in book.iterfind("{*}calcPr"))
        is_1904 = any(e.get("date1904") in TRUE for e in book.iterfind("{*}workbookPr"))
        self._epoch = MAC_EPOCH if is_1904 else WINDOWS_EPOCH
        shared = {"sharedStrings": "xl/sharedstrings.xml", "styles": "xl/styles.xml"} | dict(links.values())
        self.strings = list(self._strings(shared["sharedStrings"])) if shared["sharedStrings"] in self._parts else []
        self.styles = self._styles(self._root(shared["styles"])) if shared["styles"] in self._parts else {}

    def open(self, part: str) -> IO[bytes]:
        return self._archive.open(self._parts[part])

    def _root(self, part: str) -> Element:
        with self.open(part) as source:
            return parse(source).getroot()

    def _links(self, part: str) -> dict[str, tuple[str, str]]:
        """The kind and the name of each part that this one refers to, by id."""
        folder, name = posixpath.split(part)
        links = {}
        for link in self._root(posixpath.join(folder, "_rels", f"{name}.rels")):
            target = posixpath.join("/", folder, unquote(link.get("Target", "")).replace("\\", "/"))
            kind = posixpath.basename(link.get("Type", ""))
            links[link.get("Id", "")] = kind, posixpath.normpath(target).lstrip("/").lower()
        return links

    def _strings(self, part: str) -> Iterator[str]:
        with self.open(part) as source:
            for _, element in iterparse(source):
                if local(element.tag) == "si":
                    yield text_of(element)
                    element.clear()

    def _styles(self, root: Element) -> dict[str, Callable[[float], Cell]]:
        codes = _BUILT_IN | {int(e.get("numFmtId", -1)): e.get("formatCode", "") for e in _below(root, "numFmts")}
        styles: dict[str, Callable[[float], Cell]] = {}
        for position, entry in enumerate(_below(root, "cellXfs")):
            style = next((e for e in entry.iter() if local(e.tag) == "xf"), entry)
            code = codes.get(int(style.get("numFmtId") or 0), "")
            if is_date_format(code):
                styles[str(position)] = partial(_moment, epoch=self._epoch, is_span=is_timedelta_format(code))
            elif mark := as_shown(code):
                styles[str(position)] = mark
        return styles


@cache
def local(tag: str) -> str:
    return tag.rpartition("}")[2]


def text_of(string: Element) -> str:
    """Plain text, or runs of it in several fonts. A guide to pronunciation is no part of it."""
    pieces = (piece for part in string if local(part.tag) != "rPh" for piece in part.iter())
    return unescaped("".join(piece.text or "" for piece in pieces if local(piece.tag) == "t"))


def unescaped(text: str) -> str:
    return _ESCAPED.sub(lambda found: chr(int(found[1], 16)), text) if "_x" in text else text


def _below(root: Element, tag: str) -> list[Element]:
    return root.findall(f"{{*}}{tag}/*")


def _link_id(sheet: Element) -> str:
    return next((value for key, value in sheet.items() if local(key) == "id"), "")


def _moment(value: float, epoch: Any, is_span: bool) -> Cell:
    try:
        return from_excel(value, epoch, timedelta=is_span)
    except (OverflowError, ValueError):
        return Unreadable("#VALUE!")
