"""The sheets of a workbook, as rows of text."""

import datetime
import io
import re
import zipfile
from typing import Any, NamedTuple

import numpy as np
from python_calamine import CalamineError, CalamineWorkbook, CellError, MergedCellsNotSupported

from wardcast.contracts.errors import InputError, unknown
from wardcast.tables.text import MAX_BYTES, too_large

MAX_SHEET_CELLS = 50_000_000
MAX_EMPTY_CELLS = 5_000_000
_SHEET = re.compile(r"xl/worksheets/[^/]+\.xml")
_ODS_TAG = re.compile(rb"<table:(?:covered-)?table-(row|cell)(?=[\s/>])([^>]*)")
_ODS_REPEATS = re.compile(rb'-repeated="(\d+)"')


def read_sheets(content: bytes, source: str, sheet: str | None) -> dict[str, list[list[str]]]:
    """The named sheet, or all that hold anything."""
    try:
        _check_size(content, source)
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        if sheet is not None and sheet not in book.sheet_names:
            raise unknown("sheet", sheet, book.sheet_names, source)
        sheets = {name: _rows(book, name) for name in ([sheet] if sheet else book.sheet_names)}
    except (CalamineError, zipfile.BadZipFile) as error:
        raise InputError(f"{source} cannot be read as a workbook ({error}). Save it again as xlsx or CSV.") from None
    return {name: rows for name, rows in sheets.items() if any(map(any, rows))}


def _rows(book: CalamineWorkbook, name: str) -> list[list[str]]:
    """A label or date that is merged over several rows stands on each. A merged number would be counted twice."""
    try:
        sheet = book.get_sheet_by_name(name, load_merged_cells=True)
        merged = sheet.merged_cell_ranges
    except MergedCellsNotSupported:  # In an OpenDocument file.
        sheet, merged = book.get_sheet_by_name(name, load_merged_cells=False), []
    cells: list[list[Any]] = sheet.to_python(skip_empty_area=False, preserve_errors=True)
    for (top, column), (bottom, _) in merged:
        if top < len(cells) and column < len(cells[top]) and isinstance(cells[top][column], str | datetime.date):
            for row in cells[top + 1 : bottom + 1]:
                if any(isinstance(cell, float | int) for cell in row):
                    row[column] = cells[top][column]
    return [list(map(_cell_text, row)) for row in cells]


def _check_size(content: bytes, source: str) -> None:
    """A sheet is read as a full rectangle, so one stray value in a far corner could take all memory."""
    if not content.startswith(b"PK"):
        return
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(member.file_size for member in archive.infolist()) > MAX_BYTES:
            raise too_large(source)
        for name in archive.namelist():
            if _SHEET.fullmatch(name):
                _check_extent(_xlsx_extent(archive.read(name)), source)
            elif name == "content.xml":
                for sheet in archive.read(name).split(b"<table:table ")[1:]:
                    _check_extent(_ods_extent(sheet), source)


class _Extent(NamedTuple):
    """How far a sheet's filled cells reach, and how many they are."""

    rows: int
    columns: int
    filled: int


def _check_extent(extent: _Extent, source: str) -> None:
    limit = min(MAX_SHEET_CELLS, max(MAX_EMPTY_CELLS, 20 * extent.filled))
    if extent.rows * extent.columns > limit:
        raise InputError(
            f"{source}: a sheet reaches column {_letters(extent.columns)} and row {extent.rows:,}, beyond the "
            f"limit of {limit:,} cells. Delete stray values far from the table, or save it as CSV."
        )


def _letters(column: int) -> str:
    """A spreadsheet's name for a column: 1 is A, and 27 is AA."""
    if column == 0:
        return ""
    before, last = divmod(column - 1, 26)
    return _letters(before) + chr(ord("A") + last)


def _xlsx_extent(sheet: bytes) -> _Extent:
    filled = re.findall(rb'<c r="([A-Z]+)(\d+)"[^>/]*>', sheet)
    if not filled:
        return _Extent(0, 0, 0)
    last = max({letters for letters, _ in filled}, key=lambda letters: (len(letters), letters))
    columns = sum((letter - 64) * 26**place for place, letter in enumerate(reversed(last)))
    return _Extent(int(filled[-1][1]), columns, len(filled))


def _ods_extent(sheet: bytes) -> _Extent:
    """This format gives no addresses. It says how often each row and cell is repeated."""
    row = column = last_row = last_column = filled = 0
    for kind, attributes in _ODS_TAG.findall(sheet):
        repeated = _ODS_REPEATS.search(attributes)
        times = int(repeated[1]) if repeated else 1
        if kind == b"row":
            row, column = row + times, 0
            continue
        column += times
        if b"value-type=" in attributes:
            last_row, last_column, filled = row, max(last_column, column), filled + 1
    return _Extent(last_row, last_column, filled)


def _cell_text(cell: Any) -> str:
    """A fraction is written with an exponent, which no decimal convention can misread."""
    if isinstance(cell, CellError):
        return cell.value
    if isinstance(cell, datetime.datetime) and cell.microsecond > 500_000:
        cell += datetime.timedelta(seconds=0.5)
    if isinstance(cell, datetime.date):
        return cell.isoformat()[:19].removesuffix("T00:00:00")
    if isinstance(cell, float):
        return str(int(cell)) if cell.is_integer() else np.format_float_scientific(cell, trim="0")
    return str(cell)
