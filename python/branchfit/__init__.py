"""Fit controlled branching processes by maximum likelihood."""

from . import datasets
from ._data import Sample, read
from ._errors import ConvergenceWarning, DataError, IdentifiabilityWarning

__all__ = [
    "ConvergenceWarning",
    "DataError",
    "IdentifiabilityWarning",
    "Sample",
    "datasets",
    "read",
]
