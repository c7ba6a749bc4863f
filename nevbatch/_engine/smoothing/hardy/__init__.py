"""The paper's smoothing: the free function in a Hardy basis, chosen for the least curvature."""

from .orders import optimise

__all__ = ["optimise"]
