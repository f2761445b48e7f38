"""The tables and figures of the paper, recomputed."""

from .index import reproduce

__all__ = ["reproduce"]
