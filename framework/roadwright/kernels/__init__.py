"""Compiled code. Importing this loads Numba, so plugins import it only once they are put to work."""

from roadwright.kernels.jit import inline, kernel
from roadwright.kernels.routing import reachable, shortest_tree

__all__ = ["inline", "kernel", "reachable", "shortest_tree"]
