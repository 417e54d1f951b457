"""A sheet of an .xlsx workbook as text with tabs, so that it reads as the same table would from a CSV file."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from typing import Any

from sym_dist.errors import InputError
from sym_dist.formats.files import MIB, ZIP, damaged, open_zip
from sym_dist.formats.tables.rows import TEXT
from sym_dist.formats.tables.table import folded
from sym_dist.formats.text import Text, decode, listed, shown

MAX_WORKBOOK_BYTES = 64 * MIB
"""Unpacked. That is over a million cells, which take openpyxl some seconds."""
MAX_SHEET_ROWS = 2**20  # as in Excel
MAX_SHEET_CELLS = 20_000_000  # with the empty ones to the left of each row's last

_FORMULA = re.compile(rb"<(\w+:)?f[ >]")


def table_text(data: bytes, name: str, sheet: str | None) -> Text:
    """The text of a file, or of its sheet if it is a workbook."""
    if not data.startswith(ZIP) or "[Content_Types].xml" not in open_zip(data, name).namelist():
        if sheet is not None:
            raise InputError(f"{name}: is no workbook, and so has no sheet {shown(sheet)}; leave that key out")
        return decode(data, name)
    archive = open_zip(data, name, MAX_WORKBOOK_BYTES)
    with damaged(name, ".xlsx workbook"), warnings.catch_warnings(action="ignore"):
        chosen = _choose(_sheets(data, results=True), name, sheet)
        table = list(_rows(chosen, name))
        if _has_formulas(archive):
            _check_results(table, _sheets(data, results=False)[chosen.title], name)
    return Text(name, "".join("\t".join(map(_cell, row)).rstrip("\t") + "\n" for row in table), sheet=chosen.title)


def _sheets(data: bytes, results: bool) -> dict[str, Any]:
    import openpyxl  # slow to import, and few jobs need it

    book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=results, keep_links=False)
    return {sheet.title: sheet for sheet in book.worksheets}


def _choose(sheets: dict[str, Any], name: str, wanted: str | None) -> Any:
    if wanted is not None:
        if found := [title for title in sheets if folded(title) == folded(wanted)]:
            return sheets[found[0]]
        raise InputError(f"{name}: has no sheet {shown(wanted)}; it has {listed(list(sheets))}")
    filled = [
        title
        for title, sheet in sheets.items()
        if sheet.sheet_state == "visible" and any(cell is not None for row in _rows(sheet, name) for cell in row)
    ]
    if len(filled) > 1:
        filled = [title for title in filled if not _is_prose(sheets[title], name)] or filled
    if len(filled) > 1:
        raise InputError(f"{name}: has the sheets {listed(filled)}; name one with the key sheet")
    return sheets[filled[0] if filled else next(iter(sheets))]


def _is_prose(sheet: Any, name: str) -> bool:
    """Whether a sheet is only lines of words, as one of notes is."""
    lines = ([cell for cell in row if cell is not None] for row in _rows(sheet, name))
    return all(len(cells) < 2 and all(TEXT.match(str(cell)) for cell in cells) for cells in lines)


def _rows(sheet: Any, name: str) -> Iterator[tuple[Any, ...]]:
    sheet.reset_dimensions()  # the stated ones are often wrong, and would cut the table short or pad every row
    cells = 0
    for number, row in enumerate(sheet.iter_rows(values_only=True), 1):
        cells += len(row)
        if number > MAX_SHEET_ROWS or cells > MAX_SHEET_CELLS:
            limit = f"{MAX_SHEET_ROWS:,} rows and {MAX_SHEET_CELLS:,} cells"
            raise InputError(f"{name}: the sheet {shown(sheet.title)} is over the limit of {limit}; save it as CSV")
        yield row


def _has_formulas(archive: zipfile.ZipFile) -> bool:
    return any(_FORMULA.search(archive.read(member)) for member in archive.namelist() if "sheet" in member)


def _check_results(table: list[tuple[Any, ...]], formulas: Any, name: str) -> None:
    """A workbook that a program wrote has formulas without results, which would pass for empty cells."""
    for number, (results, written) in enumerate(zip(table, _rows(formulas, name), strict=True), 1):
        for result, formula in zip(results, written, strict=True):
            if result is None and formula is not None and '""' not in str(formula):
                problem = f"the formula {shown(formula)} has no stored result"
                raise InputError(f"{name}:{number}: {problem}; open the workbook in a spreadsheet and save it")


def _cell(value: Any) -> str:
    text = "" if value is None else re.sub(r"[\t\r\n]", " ", str(value))
    return '"' + text.replace('"', '""') + '"' if '"' in text or text.startswith("(") else text
