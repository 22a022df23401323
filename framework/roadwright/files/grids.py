"""Splits a text file or a worksheet into rows of cells, before anything is known about its columns."""

import csv
import re
import shlex
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Literal

from roadwright.errors import InputError
from roadwright.files.numbers import Numbers
from roadwright.files.reading import read_text
from roadwright.files.workbooks import Rows, Sheet, SheetNumbers, worksheets

HEADER_SEARCH = 50
"""How many rows of titles and notes may stand above a header."""

TOTALS = frozenset({"total", "totals", "sum", "grand total", "σ"})
"""Labels, in lower case, of a row or column that adds up the others."""

_SEPARATORS = (",", ";", "\t", "|", " ")
_ENDS_IN_SEMICOLON = re.compile(r"\s*~?[ \t]*node\w*[ \t]+x[ \t]+y[ \t]*;", re.IGNORECASE)
_QUOTED = re.compile(r'"[^"]*"')
_ROW = re.compile(r"^[^\w\n#]*\w.*", re.MULTILINE)
_WHOLE = re.compile(r"([0-9]+)[.,]0+")
_WORKBOOKS = (".xlsx", ".xlsm", ".xls", ".xlsb", ".ods")
# The shape of a long road, as one cell, outgrows the csv module's own limit.
_LONGEST_CELL = 2**24
# Spreadsheets keep text from being taken for a formula or a number as '=text or as ="007".
_GUARDED = re.compile(r"'([-=+@].*)|=\"([^\"]*)\"", re.DOTALL)


@dataclass(frozen=True)
class Dialect:
    """What a user may say about a table where the file itself leaves it open."""

    encoding: str | None = None
    decimal: Literal["point", "comma"] | None = None
    sheet: str | None = None


@dataclass(frozen=True)
class Grid:
    """One way to split a file."""

    rows: Callable[[], Rows]
    separator: str = ""
    sheet: Sheet | None = None
    text: str = field(default="", repr=False)

    def numbers(self, cells: Iterable[str], dialect: Dialect, path: Path) -> Numbers:
        """What reads the numbers among these cells."""
        if self.sheet:
            return SheetNumbers(self.sheet.typed.intersection(cells), path)
        return Numbers(cells, self.separator, dialect.decimal, path)

    def overflows(self, cells: list[str], width: int) -> bool:
        """Whether a row is wider than its header. On a sheet, cells past an empty column are notes."""
        return any(cells[width : width + 1 if self.sheet else None])

    def surely_more_rows_than(self, count: int) -> bool:
        """Far quicker than splitting the rows."""
        if self.text.count("\n") < count:
            return False
        rows = _ROW.finditer(_QUOTED.sub("_", self.text))
        return next(islice(rows, count, None), None) is not None


def grids(path: Path, dialect: Dialect) -> list[Grid]:
    """Every way to split the file: by each separator, or into each of its worksheets."""
    if path.suffix.lower() in _WORKBOOKS:
        return [Grid(sheet.rows, sheet=sheet) for sheet in worksheets(path, dialect.sheet)]
    return text_grids(read_text(path, dialect.encoding), path)


def text_grids(text: str, path: Path) -> list[Grid]:
    if not text.strip():
        raise InputError("is empty", path)
    if _ENDS_IN_SEMICOLON.match(text):
        # TNTP node files end their rows so, and pad with tabs where no cell is empty.
        return [Grid(partial(_split, text.replace(";", " "), " ", path), " ")]
    return [Grid(partial(_split, text, separator, path), separator, text=text) for separator in _SEPARATORS]


def _split(text: str, separator: str, path: Path) -> Rows:
    rows = _split_at_spaces(text) if separator == " " else _split_at(separator, text, path)
    guarded = "'" in text or '="' in text
    for line, cells in rows:
        if any(cells):
            yield line, [_unguarded(cell) for cell in cells] if guarded else cells


def _split_at(separator: str, text: str, path: Path) -> Rows:
    csv.field_size_limit(max(csv.field_size_limit(), _LONGEST_CELL))
    # A quote that is never closed would swallow the rest of the file, and this last line with it.
    reader = csv.reader(_lines(text + "\n\0"), delimiter=separator, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            if cells and cells[-1].endswith("\0"):
                if cells != ["\0"]:
                    raise InputError("a quotation mark is never closed", path, line)
                return
            yield line, [cell.strip() for cell in cells]
            line = reader.line_num + 1
    except csv.Error:
        raise InputError("a cell is too long, or a quotation mark is never closed", path, line) from None


def _split_at_spaces(text: str) -> Rows:
    for line, content in enumerate(_lines(text), 1):
        try:
            yield line, shlex.split(content) if '"' in content else content.split()
        except ValueError:
            yield line, content.split()


def _lines(text: str) -> Iterator[str]:
    return (found[0] for found in re.finditer(r"[^\n]*\n|[^\n]+", text))


def _unguarded(cell: str) -> str:
    found = _GUARDED.fullmatch(cell)
    return found[1] or found[2] if found else cell


def only_one(found: list[Grid], path: Path) -> None:
    """Refuse a workbook in which more than one sheet could be meant."""
    sheets = [grid.sheet.title for grid in found if grid.sheet]
    if len(sheets) > 1:
        raise InputError(f"has several sheets that fit; set `sheet` to one of: {', '.join(sheets)}", path)


def whole(name: str) -> str:
    """7 for 7.0: an id that a program has passed through a column of real numbers."""
    found = _WHOLE.fullmatch(name)
    return found[1] if found else name


def is_comment(cells: list[str]) -> bool:
    """A row that starts with # is a comment, unless that is the start of an id such as #12."""
    return cells[0].startswith("#") and (cells[0].startswith("# ") or not any(cells[1:]))
