"""The one reader of tables with named columns, whether text or a worksheet."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from roadwright.errors import InputError, Problems
from roadwright.files.grids import TOTALS, Dialect, grids, is_comment, text_grids, whole
from roadwright.files.headers import Column, Header, check_rivals, find_header
from roadwright.files.limits import LIMITS, check_limit
from roadwright.files.numbers import Numbers
from roadwright.files.reading import peek
from roadwright.notes import warn

_NO_VALUE = frozenset({"", "null", "na", "n/a", "nan", "none", "-"})
_YES = frozenset({"1", "true", "yes", "y", "t", "x", "1.0"})
_NO = frozenset({"0", "false", "no", "n", "f", "0.0"})


def read_table(
    path: Path, columns: Sequence[Column | str], dialect: Dialect | None = None, rows_are: str = "rows"
) -> "InputTable":
    """Read a CSV file or an xlsx workbook. A bare name in `columns` is a required column.

    With `rows_are="links"`, the limit on links applies.
    """
    wanted, dialect = _as_columns(columns), dialect or Dialect()
    header = find_header(grids(path, dialect), wanted, path)
    check_rivals(header, wanted, path)
    table = InputTable(path, header, wanted, dialect)
    table._fill(rows_are)
    table.problems.raise_any()
    table._drop_margins()
    return table


def has_columns(path: Path, columns: Sequence[Column | str]) -> bool:
    """Whether a text file has a header with these columns, for telling formats apart."""
    try:
        find_header(text_grids(peek(path), path), _as_columns(columns), path)
    except InputError:
        return False
    return True


def _as_columns(columns: Sequence[Column | str]) -> list[Column]:
    return [Column(column) if isinstance(column, str) else column for column in columns]


class InputTable:
    """The cells of the columns that were asked for, as text. An absent column reads as empty cells.

    Methods that convert a whole column add what they find wrong to `problems`. Add your own with `refuse`,
    and end with `problems.raise_any()`.
    """

    def __init__(self, file: Path, header: Header, columns: list[Column], dialect: Dialect) -> None:
        self.file = file
        self.headings = {name: header.cells[place] for name, place in header.places.items()}
        """How the file spells each column that it has."""
        self.others: dict[str, list[str]] = {heading: [] for heading in header.others()}
        """The cells of the columns that were not asked for, by header."""
        self.lines: list[int] = []
        self.problems = Problems()
        self._cells: dict[str, list[str]] = {name: [] for name in header.places}
        self._header, self._dialect = header, dialect
        self._columns = [column for column in columns if column.name in header.places]

    def __len__(self) -> int:
        return len(self.lines)

    def __contains__(self, column: str) -> bool:
        return column in self._cells

    def __iter__(self) -> Iterator["Row"]:
        return (Row(self, index) for index in range(len(self)))

    def refuse(self, row: int, cause: str) -> None:
        self.problems.add(InputError(cause, self.file, self.lines[row]))

    def texts(self, column: str) -> list[str]:
        return self._cells[column] if column in self else [""] * len(self)

    def unit(self, column: str) -> str:
        """What the header has in brackets, in lower case: `km` for `Length (km)`."""
        found = re.search(r"[(\[]([^()\[\]]*)[)\]]", self.headings.get(column, ""))
        return found[1].strip().lower() if found else ""

    def ids(self, column: str) -> list[str]:
        """A column in which no cell may be empty."""
        for row, text in enumerate(self.texts(column)):
            if not text:
                self.refuse(row, f"{self.headings[column]} is empty")
        texts = self.texts(column)
        return list(map(whole, texts)) if all(whole(text) != text for text in texts) else texts

    def numbers(self, column: str, default: float | None = None) -> NDArray[np.float64]:
        """A column as finite numbers, with NaN for a refused cell. Without a default, none may be empty."""
        known: dict[str, float] = {}
        values = []
        for row, text in enumerate(self.texts(column)):
            if text not in known:
                try:
                    known[text] = self._number(column, text, default)
                except ValueError as error:
                    self.refuse(row, str(error))
            values.append(known.get(text, math.nan))
        return np.array(values, float)

    def flags(self, column: str, default: bool = False) -> NDArray[np.bool_]:
        """A column of yes and no, true and false, or 1 and 0."""
        words = [text.lower() for text in self.texts(column)]
        for row, word in enumerate(words):
            if word not in _YES and word not in _NO and word not in _NO_VALUE:
                self.refuse(row, f"{self.headings[column]} should be yes or no, not '{word}'")
        return np.array([word in _YES or (default and word not in _NO) for word in words], bool)

    def _number(self, column: str, text: str, default: float | None) -> float:
        if default is not None and text.lower() in _NO_VALUE:
            return default
        try:
            return self._numbers(text)
        except ValueError as error:
            raise ValueError(f"{self.headings.get(column, column)} {error}") from None

    @cached_property
    def _numbers(self) -> Numbers:
        names = [column.name for column in self._columns if column.numeric] or list(self._cells)
        cells = chain.from_iterable(set(self._cells[name]) for name in names)
        return self._header.grid.numbers(cells, self._dialect, self.file)

    def _fill(self, rows_are: str) -> None:
        header, separator = self._header, self._header.grid.separator
        width = max(place for place, cell in enumerate(header.cells) if cell) + 1
        targets = [(self._cells[name].append, place) for name, place in header.places.items()]
        targets += [(self.others[name].append, place) for name, place in header.others().items()]
        most = min(LIMITS[rows_are], LIMITS["cells"] // width)
        # The last row may be one of totals.
        if header.grid.surely_more_rows_than(header.line + LIMITS[rows_are] + 1):
            check_limit(LIMITS[rows_are] + 1, rows_are, self.file)
        shared: dict[str, str] = {}  # Ids repeat, and one copy of each saves most of the memory.
        lengths: dict[int, int] = {}
        for line, cells in header.grid.rows():
            if line <= header.line or cells == header.cells or is_comment(cells):
                continue
            if header.grid.sheet and not any(cells[: width + 1]):
                continue
            # Between spaces an empty cell leaves no trace, so a short row could have lost any of them.
            if header.grid.overflows(cells, width) or (separator == " " and len(cells) < width):
                hint = "; is there a comma inside a number or name?" * (separator == ",")
                cause = f"has {len(cells)} cells, but the header has {width}{hint}"
                self.problems.add(InputError(cause, self.file, line))
                continue
            lengths.setdefault(len(cells), line)
            cells += [""] * (width - len(cells))
            self.lines.append(line)
            for append, place in targets:
                append(shared.setdefault(cells[place], cells[place]))
            if len(self.lines) > most:
                check_limit(len(self.lines), rows_are, self.file, line)
                check_limit(len(self.lines) * width, "cells", self.file, line)
        odd = [(line, count) for count, line in lengths.items() if count != len(header.cells)]
        if separator and odd and (len(lengths) > 1 or odd[0][1] < width):
            warn(
                f"{self.file}, line {odd[0][0]}: has {odd[0][1]} cells, but the header has "
                f"{len(header.cells)}. The last are taken to be empty; check that no value has slipped"
            )

    def _drop_margins(self) -> None:
        """Take out a row of totals at the bottom, and move a row of units at the top into the header."""
        leftmost = min(self._cells, key=self._header.places.__getitem__)
        if len(self) > 1 and self.texts(leftmost)[-1].lower().rstrip(":") in TOTALS:
            warn(f"{self.file}: line {self.lines[-1]} is taken for a row of totals, and left out")
            self._drop(-1)
        first = {name: cells[0] for name, cells in self._cells.items() if len(self) > 1}
        incomplete = first and not all(first[column.name] for column in self._columns if column.required)
        has_words = incomplete and any(first[column.name] for column in self._columns if column.numeric)
        if has_words and not re.search(r"\d", "".join(first.values())):
            for name in filter(first.get, first):
                self.headings[name] += f" ({first[name].strip('()[]')})"
            self._drop(0)

    def _drop(self, row: int) -> None:
        del self.lines[row]
        for cells in (*self._cells.values(), *self.others.values()):
            del cells[row]


@dataclass(frozen=True)
class Row:
    table: InputTable
    index: int

    @property
    def line(self) -> int:
        return self.table.lines[self.index]

    def __getitem__(self, column: str) -> str:
        return self.table.texts(column)[self.index] if column in self.table else ""

    def number(self, column: str, default: float | None = None) -> float:
        """A cell as a finite number, or an InputError. Without a default it may not be empty."""
        try:
            return self.table._number(column, self[column], default)
        except ValueError as error:
            raise self.error(str(error)) from None

    def error(self, cause: str) -> InputError:
        return InputError(cause, self.table.file, self.line)
