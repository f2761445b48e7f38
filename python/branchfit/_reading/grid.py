"""The cells of a file or frame, before any meaning is given to them."""

from __future__ import annotations

from dataclasses import dataclass, field
from datetime import date
from typing import NamedTuple

# The rows among which a table must begin.
TOP_ROWS = 200


class Row(NamedTuple):
    """One row's cells as written, and its number as the user's editor shows it."""

    line: int
    cells: list[str]


@dataclass(frozen=True)
class Grid:
    """Rows of text, with what their source says about them."""

    rows: list[Row]
    unit: str = "row"  # or "line"
    delimiter: str | None = None
    # A frame's column names; in a file the header is still among the rows.
    header: list[str] | None = None
    guessed_encoding: str | None = None
    # The rows begin "1", "2", ... in quotes, as R writes row names.
    quoted_row_names: bool = False
    # How many columns from the left are a frame's index.
    indexes: int = 0
    sheet: str | None = None
    # Day 0 of most spreadsheets.
    epoch: date = date(1899, 12, 30)
    # For each column from 0, the first and last lines of cells that are merged downwards.
    merged: dict[int, list[tuple[int, int]]] = field(default_factory=dict)
