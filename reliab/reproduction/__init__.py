"""Recompute the tables of the bundled studies, and account for every difference."""

from reliab.reproduction.printed_figures import Row, reproduce

__all__ = ["Row", "reproduce"]
