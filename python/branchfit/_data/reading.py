"""Read samples from files and frames."""

from typing import Any


def read(path_or_frame: Any) -> Any:
    """Read a sample from a table."""
    raise NotImplementedError
