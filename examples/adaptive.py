"""A heated bracket with a crack and a cooled hole, solved to an accuracy with no spacing given."""

import matplotlib.pyplot as plt
import numpy as np

import scattergrid as sg

bracket = sg.Box([0, 0], [2, 2], name=["base", "wall", "wall", "wall"])
bracket -= sg.Box([1, 1], [3, 3], name="wall")
bracket -= sg.Ball([1.6, 0.5], 0.15, name="hole")
bracket -= sg.Slit([[0.5, 0], [0.6, 0.5]], name="wall")


def heater(points):
    return 400 * np.exp(-np.sum((points - [0.6, 1.6]) ** 2, axis=1) / 0.05**2)


conditions = {"wall": sg.Flux(), "hole": sg.Flux(20)}
result = sg.solve_adaptive(bracket, -sg.Diffusion(1), conditions, heater, 0, accuracy=1e-3)
print(f"{len(result.nodes):,} nodes, largest u {result.u.max():.3f}")
print(f"estimated error {np.abs(result.estimate_error()).max():.1e}")
print(f"heat out {-result.flux('base') - result.flux('hole'):.3f}, of {np.pi:.3f} put in")

figure, panels = plt.subplots(1, 3, figsize=(11, 3.1), layout="constrained")
sg.plot.nodes(result.nodes.points, ax=panels[0])
sg.plot.solution(result.nodes, result, ax=panels[1])
sg.plot.error(result.nodes, result, ax=panels[2])
sg.plot.save(figure, "adaptive.png")
