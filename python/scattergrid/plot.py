"""Pictures of nodes, solutions and their quality. They need the extra ``plot``.

Each function draws on ``ax``, or else on a new pyplot figure. It returns the Axes, or the Figure if
it has several panels. Nodes in 3D are drawn as a plane section.

Examples
--------
>>> nodes = sg.generate_nodes(sg.Ball([0, 0], 1), spacing=0.1)
>>> sg.plot.save(sg.plot.nodes(nodes), "nodes.png")
"""

from ._plot import convergence, error, levels, nodes, regularity, save, solution

__all__ = ["convergence", "error", "levels", "nodes", "regularity", "save", "solution"]
