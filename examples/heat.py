"""A steel billet that is taken from a furnace, and cools by radiation and to the air."""

import scattergrid as sg

EMISSION = 0.8 * 5.67e-8  # W/(m^2 K^4)
AIR = 293.0  # K

section = sg.Box([0, 0], [0.15, 0.15], name="skin")
results = sg.solve_transient(
    sg.generate_nodes(section, spacing=0.01),
    sg.Diffusion(sg.Dependent(lambda p, u: 60 - 0.028 * u)),
    sg.Flux(10, radiation=EMISSION),
    g=10 * AIR + EMISSION * AIR**4,
    initial=1200,
    capacity=7850 * 650,
    times=[60, 600, 3600],
)
for result in results:
    core, corner = result.evaluate([[0.075, 0.075], [0, 0]])
    print(
        f"{result.time:4.0f} s: core {core:.1f} K, corner {corner:.1f} K, "
        f"{-result.heat() / 1e6:.2f} MJ lost for each metre"
    )
