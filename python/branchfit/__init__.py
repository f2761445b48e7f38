"""Fit controlled branching processes by maximum likelihood."""

from ._errors import ConvergenceWarning, DataError, IdentifiabilityWarning

__all__ = ["ConvergenceWarning", "DataError", "IdentifiabilityWarning"]
