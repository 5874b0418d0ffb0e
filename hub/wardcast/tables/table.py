"""A table whose cells are read on demand, and which can say where each row came from."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import lru_cache, partial

import numpy as np

from wardcast.contracts.arrays import Dates, Floats, Integers
from wardcast.contracts.errors import InputError, unknown
from wardcast.tables import numbers
from wardcast.tables.column import Cells, Column
from wardcast.tables.dates import depends_on_order, in_zone, parse_dates
from wardcast.tables.settings import ReadingOptions


@lru_cache(maxsize=4096)
def plain_name(header: str) -> str:
    """A header without case, accents or punctuation: " ICU beds " becomes icu_beds."""
    letters = "".join(c for c in unicodedata.normalize("NFKD", header.casefold()) if not unicodedata.combining(c))
    return re.sub(r"[\W_]+", "_", letters).strip("_")


@dataclass(frozen=True)
class Table:
    """What `read_table` returns. A cell that cannot be read raises an `InputError` that names its file and row."""

    source: str
    _columns: Mapping[str, Cells]
    _rows: Integers
    notes: list[str] = field(default_factory=list)
    """What was skipped or assumed in reading."""
    _delimiter: str = ","
    _options: ReadingOptions = field(default_factory=ReadingOptions)

    @property
    def columns(self) -> tuple[str, ...]:
        return tuple(self._columns)

    def __len__(self) -> int:
        return len(self._rows)

    def row(self, index: int) -> int:
        """The number that a spreadsheet shows beside this row."""
        return int(self._rows[index])

    def where(self, index: int) -> str:
        return f"{self.source}, row {self.row(index)}"

    def find(self, *names: str) -> str | None:
        """The column that has the first of these names, whatever its case and punctuation."""
        if names and names[0] in self._columns:
            return names[0]
        by_plain = {plain_name(column): column for column in reversed(self.columns)}
        found = (name if name in self._columns else by_plain.get(plain_name(name)) for name in names)
        return next((column for column in found if column is not None), None)

    def take(self, rows: np.ndarray) -> Table:
        """The rows with these indices, or under this mask."""
        return replace(self, _columns={n: c.take(rows) for n, c in self._columns.items()}, _rows=self._rows[rows])

    def _only(self, *columns: str) -> Table:
        return replace(self, _columns={name: cells for name, cells in self._columns.items() if name in columns})

    def labels(self, column: str) -> tuple[np.ndarray, Integers]:
        """The distinct texts of a column, and each row's place among them."""
        return self._column(column).as_text()

    def text(self, column: str) -> np.ndarray:
        labels, codes = self.labels(column)
        return labels[codes]

    def numbers(self, column: str) -> Floats:
        """NaN where missing."""
        values, unreadable = self.try_numbers(column)
        self._refuse(column, unreadable, "a number")
        return values

    def try_numbers(self, column: str) -> tuple[Floats, np.ndarray]:
        """The numbers, and a mask of the rows that hold something else."""
        held = self._column(column)
        if isinstance(held, Column) and held.codes is None and held.values.dtype.kind in "fiub":
            infinite = np.isinf(held.values)
            values = held.values.astype(float)
            values[infinite] = np.nan
            return values, infinite
        labels, codes = held.as_text()
        values, unreadable = numbers.parse_numbers(labels.tolist(), self._decimal_mark(column, labels.tolist()))
        return values[codes], unreadable[codes]

    def distinct_numbers(self, column: str) -> tuple[Floats, Integers]:
        """As `labels`, read as numbers; NaN for a text that is none."""
        labels, codes = self.labels(column)
        return numbers.parse_numbers(labels.tolist(), self._decimal_mark(column, labels.tolist()))[0], codes

    def dates(self, column: str) -> Dates:
        """Whole days, NaT where missing."""
        dates, unreadable = self.try_dates(column)
        self._refuse(column, unreadable, "a date")
        return dates

    def try_dates(self, column: str) -> tuple[Dates, np.ndarray]:
        """The dates, and a mask of the rows that hold something else."""
        dates, unreadable, _ = self._moments(column)
        return dates, unreadable

    def _moments(self, column: str) -> tuple[Dates, np.ndarray, Floats | None]:
        """As `try_dates`, with the seconds since midnight if the cells have times."""
        held, seconds, offset = self._column(column).stamps
        if held.codes is None and held.values.dtype.kind == "M":
            dates, unreadable = held.values, np.zeros(len(self), dtype=bool)
        else:
            dates, unreadable = self._written_dates(column, *held.as_text())
        if self._options.time_zone and seconds is not None and offset is not None:
            dates, seconds = in_zone(dates, seconds, offset, self._options.time_zone)
        return dates, unreadable, seconds

    def _written_dates(self, column: str, labels: np.ndarray, codes: Integers) -> tuple[Dates, np.ndarray]:
        order, epoch = self._options.date_order, self._options.epoch
        read = partial(parse_dates, labels.tolist(), weeks=self._options.weeks or "iso", epoch=epoch)
        dates, unreadable = read(order or "dmy")
        if order is None and depends_on_order(labels.tolist()):
            swapped, unreadable_swapped = read("mdy")
            differ = (dates != swapped) & ~np.isnat(dates) & ~np.isnat(swapped)
            if unreadable_swapped.sum() < unreadable.sum():
                dates, unreadable = swapped, unreadable_swapped
            elif (unreadable == unreadable_swapped).all() and differ.any():
                index = int(differ[codes].argmax())
                raise InputError(
                    f'{self.where(index)}: {column} is "{labels[codes[index]]}", and every date in that column can be '
                    "read day first or month first. Settle it with --date-order dmy or mdy (date_order in TOML), "
                    "or write the dates as 2021-12-31."
                )
        return dates[codes], unreadable[codes]

    def _with(self, columns: Mapping[str, Cells | None]) -> Table:
        """The table with these columns added or replaced, or left out for None."""
        merged = {**self._columns, **columns}
        return replace(self, _columns={name: cells for name, cells in merged.items() if cells is not None})

    def _column(self, name: str) -> Cells:
        found = name if name in self._columns else self.find(name)
        if found is None:
            raise unknown("column", name, self.columns, self.source)
        return self._columns[found]

    def _decimal_mark(self, column: str, texts: list[str]) -> str:
        mark = self._options.decimal or numbers.proven_mark(texts)
        if mark:
            return mark
        example = numbers.two_way(texts)
        if example is None:
            return "."
        coded = (held for held in self._columns.values() if isinstance(held, Column) and held.codes is not None)
        elsewhere = (text for held in coded for text in held.values)
        mark = numbers.proven_mark(elsewhere) if self._delimiter != "," else None
        mark = mark or numbers.likely_mark(texts, example, self._delimiter)
        if mark is None:
            raise InputError(
                f'{self.where(int((self.text(column) == example).argmax()))}: {column} is "{example}", whose mark may '
                "set off decimals or thousands. Name the decimal mark with --decimal . or , (decimal in TOML)."
            )
        if self._delimiter == ";":
            value = numbers.parse_number(example, mark)
            self.notes.append(f'{self.source}: "{example}" in {column} was read as {value:g}; --decimal changes that.')
        return mark

    def _refuse(self, column: str, unreadable: np.ndarray, kind: str) -> None:
        if unreadable.any():
            index, others = int(unreadable.argmax()), int(unreadable.sum()) - 1
            raise InputError(
                f'{self.where(index)}: {column} is "{self.text(column)[index][:80]}", which is not {kind}. '
                f"Correct the cell{f' and {others:,} more in that column,' if others else ''} or leave it empty."
            )
