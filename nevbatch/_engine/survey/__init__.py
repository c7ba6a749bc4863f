"""A first look at the data: its noise, its static part, its weight and its energy scale."""

from .survey import survey

__all__ = ["survey"]
