"""Data frames, from whichever library the user has."""

from __future__ import annotations

import importlib
from collections.abc import Mapping
from typing import Any


def data_frame(columns: Mapping[str, Any]) -> Any:
    """Return a pandas frame, or failing that a Polars one."""
    for library in ("pandas", "polars"):
        try:
            module = importlib.import_module(library)
        except ImportError:
            continue
        return module.DataFrame(dict(columns))
    raise ImportError("to_frame() needs pandas or Polars. Install one, or use to_dict().")
