"""A scan of a knotted tube, known only as points: one spot is heated, and all of it cools."""

import numpy as np

import scattergrid as sg

count = 20_000
along, around = 2 * np.pi * np.arange(count) / count, np.pi * (5**0.5 - 1) * np.arange(count)


def knot(t):
    return np.column_stack(
        [np.sin(t) + 2 * np.sin(2 * t), np.cos(t) - 2 * np.cos(2 * t), -np.sin(3 * t)]
    )


def unit(vectors):
    return vectors / np.linalg.norm(vectors, axis=1, keepdims=True)


tangents = unit(knot(along + 1e-5) - knot(along - 1e-5))
first = unit(np.cross(tangents, [0, 0, 1]))
offsets = np.cos(around)[:, None] * first + np.sin(around)[:, None] * np.cross(tangents, first)
points = knot(along) + 0.4 * offsets

tube = sg.SurfaceNodes(points)
heater = 10 * np.exp(-np.sum((points - points[3000]) ** 2, axis=1) / 0.3**2)
result = sg.Solver(tube, 0.02 * sg.Identity() - sg.Laplacian()).solve(heater)

weights = sg.quadrature(tube)
heat_in, heat_out = weights @ heater, weights @ (0.02 * result.u)
print(f"area {weights.sum():.4f}, heat in {heat_in:.5f}, heat out {heat_out:.5f}")
print(
    f"largest u {result.u.max():.4f}, estimated error {np.abs(result.estimate_error()).max():.0e}"
)
sg.plot.save(sg.plot.solution(tube, result), "surface.png")
