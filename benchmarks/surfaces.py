"""Bare points on surfaces, with functions whose surface Laplacians are known."""

import numpy as np

GOLDEN = (1 + 5**0.5) / 2


def sphere(count):
    """A Fibonacci spiral."""
    k = np.arange(count)
    z, angles = 1 - (2 * k + 1) / count, 2 * np.pi * k / GOLDEN
    return np.column_stack(
        [np.sqrt(1 - z**2) * np.cos(angles), np.sqrt(1 - z**2) * np.sin(angles), z]
    )


def harmonic(points):
    """A spherical harmonic of degree 5, whose Laplacian is -30 times itself."""
    x, y, z = points.T
    return (x**4 - 6 * x**2 * y**2 + y**4) * z


def torus(count, tube=0.4):
    k = np.arange(count)
    around = target = 2 * np.pi * (k + 0.5) / count
    for _ in range(60):  # equal areas
        around = target - tube * np.sin(around)
    along, radii = 2 * np.pi * k / GOLDEN, 1 + tube * np.cos(around)
    return np.column_stack([radii * np.cos(along), radii * np.sin(along), tube * np.sin(around)])


def on_torus(points, tube=0.4):
    """Return a function and its Laplacian."""
    radii = np.hypot(*points[:, :2].T)
    along, around = np.arctan2(points[:, 1], points[:, 0]), np.arctan2(points[:, 2], radii - 1)
    u = np.sin(3 * along) * np.cos(2 * around)
    turn = 2 * np.sin(3 * along) * np.sin(2 * around) * np.sin(around) / (tube * radii)
    return u, -(9 / radii**2 + 4 / tube**2) * u + turn


def cap(rings, angle=np.pi / 2):
    """Return circles of points from the unit sphere's pole to an angle, and the last one's rows."""
    parts = [[[0, 0, 1]]]
    for ring in range(1, rings + 1):
        polar = angle * ring / rings
        count = round(2 * np.pi * np.sin(polar) * rings / angle)
        turns = 2 * np.pi * (np.arange(count) + ring * GOLDEN) / count
        parts.append(
            np.column_stack(
                [
                    np.sin(polar) * np.cos(turns),
                    np.sin(polar) * np.sin(turns),
                    np.full(count, np.cos(polar)),
                ]
            )
        )
    points = np.vstack(parts)
    return points, np.arange(len(points) - count, len(points))


def rolled(points, radius=0.7):
    """Bend points of the plane round a cylinder, which changes no distance along it."""
    x, y = points.T
    return np.column_stack([radius * np.sin(x / radius), y, radius * np.cos(x / radius)])
