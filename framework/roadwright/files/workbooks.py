"""Reads the cells of an xlsx workbook as text."""

import io
import warnings
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from roadwright.errors import InputError, suggestion
from roadwright.files.limits import check_limit
from roadwright.files.numbers import Numbers, decimal_marks, is_ambiguous, parse_number
from roadwright.files.reading import read_bytes

Rows = Iterator[tuple[int, list[str]]]
"""Each row that is not blank, with its line. Cells are trimmed."""


class Sheet:
    def __init__(self, values: Any, formulas: Any, path: Path) -> None:
        self._values, self._formulas, self._path = values, formulas, path
        self.title: str = values.title
        self.typed: set[str] = set()
        """The cells read so far that are stored as text, in which 1.200 may be twelve hundred."""

    def rows(self) -> Rows:
        # Some programs misstate the size of a sheet, and rows would be lost.
        self._values.reset_dimensions()
        self._formulas.reset_dimensions()
        count = 0
        try:
            for line, (row, formulas) in enumerate(
                zip(self._values.rows, self._formulas.values, strict=True), 1
            ):
                count += len(row) + 1
                check_limit(count, "cells", self._path, line)
                cells = [_cell_text(cell, formula) for cell, formula in zip(row, formulas, strict=True)]
                self.typed.update(cell.value.strip() for cell in row if isinstance(cell.value, str))
                if any(cells):
                    yield line, cells
        except InputError:
            raise
        except Exception:
            raise InputError(f"the sheet '{self.title}' is damaged", self._path) from None


class SheetNumbers(Numbers):
    """The numbers of a worksheet. Only those that were typed as text have a decimal mark to find."""

    def __init__(self, typed: set[str], file: Path) -> None:
        super().__init__((), "", None, file)
        self._typed, self._typed_marks = typed, decimal_marks(typed)

    def __call__(self, text: str) -> float:
        if not (text in self._typed and is_ambiguous(text)):
            return super().__call__(text)
        if len(self._typed_marks) != 1:
            raise ValueError(f"is the text '{text}', which may mean thousands or not: store it as a number")
        return parse_number(text, *self._typed_marks) or 0.0


def worksheets(path: Path, name: str | None) -> list[Sheet]:
    """Every sheet, or the one that is named."""
    try:
        import openpyxl
    except ImportError:
        raise InputError("reading workbooks needs: pip install 'roadwright[excel]'", path) from None
    data = read_bytes(path)
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            check_limit(sum(entry.file_size for entry in archive.infolist()), "bytes", path)
            _refuse_entities(archive, path)
        with warnings.catch_warnings(action="ignore"):
            values, formulas = (
                openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=only)
                for only in (True, False)
            )
    except InputError:
        raise
    except Exception:  # A damaged workbook can fail anywhere in openpyxl.
        cause = "is not an xlsx workbook, or is damaged or locked by a password: save it again as .xlsx"
        raise InputError(cause, path) from None
    sheets = {sheet.title: sheet for sheet in values.worksheets}
    if name is not None and name not in sheets:
        raise InputError(f"has no sheet '{name}'{suggestion(name, sheets)}", path)
    return [Sheet(sheet, formulas[title], path) for title, sheet in sheets.items() if name in (None, title)]


def _refuse_entities(archive: zipfile.ZipFile, path: Path) -> None:
    for entry in archive.infolist():
        if entry.filename.endswith((".xml", ".rels")):
            with archive.open(entry) as part:
                tail = b""
                while chunk := part.read(2**20):
                    if b"<!ENTITY" in (text := tail + chunk.replace(b"\0", b"")):
                        raise InputError("declares an XML entity, and entities are not expanded", path)
                    tail = text[-8:]


def _cell_text(cell: Any, formula: Any) -> str:
    value = cell.value
    if value is None:
        # A formula that no spreadsheet has worked out yet must not pass for an empty cell.
        return "" if formula is None or cell.data_type == "str" else str(formula)
    if isinstance(value, bool) or not isinstance(value, int | float):
        return str(value).strip()
    if value == int(value):
        digits = cell.number_format
        return str(int(value)).zfill(len(digits) if set(digits) == {"0"} else 0)
    return repr(value)
