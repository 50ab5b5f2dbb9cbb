"""A plate whose conductivity rises with its temperature, beside one where it is constant."""

import matplotlib.pyplot as plt
import numpy as np

import scattergrid as sg

plate = sg.Box([0, 0], [2, 1], ["cold", "hot", "wall", "wall"]) - sg.Ball([1, 0.5], 0.25, "wall")
nodes = sg.generate_nodes(plate, spacing=0.015)
conditions, g = {"wall": sg.Neumann()}, {"cold": 0, "hot": 1, "wall": 0}


def conduction(x, u, du, ddu):
    """div(exp(3 u) grad u), written out."""
    return np.exp(3 * u) * (np.trace(ddu, axis1=1, axis2=2) + 3 * np.sum(du**2, axis=1))


result = sg.solve_nonlinear(nodes, conduction, g, conditions)

# Kirchhoff's transform gives the same from the linear problem.
linear = sg.Solver(nodes, conditions=conditions).solve(0, g)
error = np.abs(result.u - np.log1p(np.expm1(3) * linear.u) / 3).max()
print(f"{len(result.residuals) - 1} Newton steps, error {error:.1e}")

figure, panels = plt.subplots(1, 2, figsize=(10, 2.7), layout="constrained")
sg.plot.solution(nodes, linear, ax=panels[0]).set_title("constant conductivity")
sg.plot.solution(nodes, result, ax=panels[1]).set_title("conductivity exp(3 u)")
sg.plot.save(figure, "nonlinear.png")
