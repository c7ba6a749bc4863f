"""Finds a smoother by name. Each is a module with a function `smooth`, imported on first use."""

from importlib import import_module

from .problem import Smoother


def smoother(name: str) -> Smoother:
    return import_module(f"{__package__}.{name}").smooth
