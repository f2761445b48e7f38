"""Samples, and the tables they are read from."""

from .reading import read
from .sample import Sample

__all__ = ["Sample", "read"]
