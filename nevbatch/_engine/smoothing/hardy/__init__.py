"""The paper's smoothing: the free function in a Hardy basis, chosen for the least curvature."""

from .ladder import optimise

__all__ = ["optimise"]
