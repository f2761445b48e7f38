"""What every result offers: text, a notebook form, a dict and a frame."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

import numpy as np

from .document import Block, as_html, as_text
from .frames import data_frame
from .progress import progress


def strict(value: Any) -> Any:
    """Convert to JSON's types. JSON has no infinity, so that becomes None."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [strict(item) for item in value]
    return None if isinstance(value, float) and math.isinf(value) else value


def columns(rows: Sequence[Mapping[str, Any]]) -> dict[str, list[Any]]:
    """Turn rows into columns."""
    return {name: [row[name] for row in rows] for name in (rows[0] if rows else ())}


class Summary(str):
    """Text that shows itself unquoted at a prompt, and as HTML in a notebook."""

    _html = ""

    def __repr__(self) -> str:
        return str(self)

    def _repr_html_(self) -> str:
        return self._html


class Result(ABC):
    """An immutable result."""

    # The attributes that `to_dict` gives, in order.
    _keys: ClassVar[tuple[str, ...]] = ()

    @abstractmethod
    def _blocks(self) -> list[Block]: ...

    def _fields(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in self._keys}

    def _columns(self) -> Mapping[str, Any]:
        """Return the columns of `to_frame`; by default the fields, as one row."""
        return columns([self._fields()])

    def _shown(self) -> list[Block]:
        with progress("Summarising"):
            return self._blocks()

    def summary(self) -> str:
        """Describe the result in words and tables.

        Returns
        -------
        str
        """
        blocks = self._shown()
        summary = Summary(as_text(blocks))
        summary._html = as_html(blocks)
        return summary

    def to_dict(self) -> dict[str, Any]:
        """Return the result in strict JSON's types; an infinite value becomes None.

        Returns
        -------
        dict
        """
        with progress("Summarising"):
            fields: dict[str, Any] = strict(self._fields())
        return fields

    def to_frame(self) -> Any:
        """Return the result as a table.

        Returns
        -------
        pandas.DataFrame or polars.DataFrame
            A pandas frame, or a Polars one if only Polars is installed.
        """
        with progress("Summarising"):
            return data_frame(self._columns())

    def __repr__(self) -> str:
        return as_text(self._shown())

    def _repr_html_(self) -> str:
        return as_html(self._shown())
