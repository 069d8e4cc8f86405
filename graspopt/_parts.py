"""Pickles of version 0.1.0 look for `Part` here."""

from graspopt._solids import Part

__all__ = ["Part"]
