"""Pickles of version 0.1.0 look for `HandPose` here."""

from graspopt.hand.hand import HandPose

__all__ = ["HandPose"]
