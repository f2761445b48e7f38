"""The errors and warnings that branchfit raises."""


class DataError(ValueError):
    """The counts are malformed, or impossible under the chosen model."""


class IdentifiabilityWarning(UserWarning):
    """The data fit many values of some parameters equally well."""


class ConvergenceWarning(UserWarning):
    """An optimisation stopped before it could show that it had reached a maximum."""
