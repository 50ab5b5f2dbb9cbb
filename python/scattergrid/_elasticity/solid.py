"""The material in the cells, and the stress of a displacement."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .. import _core
from .._base import Floats, Indices
from .._conservative import Scattered, VolumeData, terms_of_degree

_NEARLY_INCOMPRESSIBLE = 0.47  # Poisson's ratio, beyond which stresses lose their accuracy


class Solid(NamedTuple):
    """The fields of `Elasticity` as plain data, which other cells can take too."""

    young: Scattered | float
    poisson: Scattered | float
    strain: Scattered | float
    plane: str | None

    @classmethod
    def sampled(cls, fields: tuple[Any, ...], data: VolumeData) -> "Solid":
        *given, plane = fields
        if (plane is None) != (data.cells.dim == 3):
            raise ValueError(
                'in 2D, Elasticity needs plane="stress" for a thin plate or plane="strain" for a '
                "long prism; in 3D it takes no plane"
            )
        young, poisson, strain = map(data.one_sided, given, cls._fields)
        least, (low, high) = np.min(_values(young)), np.quantile(_values(poisson), [0, 1])
        if not least > 0:
            raise ValueError(f"young must be positive, but is {least:g}")
        if not (low > -1 and (high < 0.5 or (high == 0.5 and plane == "stress"))):
            found = high if low > -1 else low
            raise ValueError(f"poisson must be above -1 and below 0.5, but is {found:g}")
        return cls(young, poisson, strain, plane)

    @classmethod
    def of(cls, plain: tuple[Any, ...]) -> "Solid":
        young, poisson, strain = (Scattered(*x) if isinstance(x, tuple) else x for x in plain[:3])
        return cls(young, poisson, strain, plain[3])

    def warnings(self) -> list[str]:
        if (
            most := np.max(_values(self.poisson))
        ) <= _NEARLY_INCOMPRESSIBLE or self.plane == "stress":
            return []
        return [
            f"Poisson's ratio is {most:g}, and above {_NEARLY_INCOMPRESSIBLE} the stresses can be "
            "off by 10% or more; compare two spacings"
        ]


def _values(field: Scattered | float) -> Any:
    return field.values if isinstance(field, Scattered) else field


@dataclass(frozen=True)
class Stresses:
    """stress = lame tr(e) I + 2 shear e - pressure I, where e is the strain. All are by cell."""

    lame: Floats
    shear: Floats
    pressure: Floats  #: the polynomials of what the free strain would exert if it were held
    degree: int  #: of those
    plane: str | None

    @classmethod
    def of(cls, solid: Solid, data: VolumeData) -> "Stresses":
        cells, degree = data.cells, data.degree - 1

        def at_centres(field: Scattered | float) -> Floats:
            if isinstance(field, Scattered):
                return data.at_centres(field).clip(field.values.min(), field.values.max())
            return np.full(len(cells), field)

        young, poisson = at_centres(solid.young), at_centres(solid.poisson)
        shear = young / (2 + 2 * poisson)
        rest = 1 - poisson if solid.plane == "stress" else 1 - 2 * poisson
        strain = np.zeros((len(cells), terms_of_degree(cells.dim, degree)))
        if isinstance(solid.strain, Scattered):
            found = data.sources(solid.strain)[:, : strain.shape[1]]
            strain[:, : found.shape[1]] = found
        else:
            strain[:, 0] = solid.strain
        pressure = strain * (young / rest)[:, None]
        return cls(2 * shear * poisson / rest, shear, pressure, degree, solid.plane)

    def at(self, cells: Indices, offsets: Floats, gradients: Floats) -> tuple[Floats, Floats]:
        """Return the ``(n, d, d)`` stresses, and the normal stress across the plane in 2D."""
        pressure = _core.polynomial_values(self.pressure, self.degree, cells, offsets)[:, 0]
        mean = self.lame[cells] * np.einsum("nii->n", gradients) - pressure
        stress = self.shear[cells, None, None] * (gradients + gradients.transpose(0, 2, 1))
        stress += mean[:, None, None] * np.eye(offsets.shape[1])
        return stress, mean * (self.plane == "strain")


def von_mises(stress: Floats, across: Floats) -> Floats:
    traces, squares = (
        np.einsum("nii->n", stress) + across,
        np.sum(stress**2, axis=(1, 2)) + across**2,
    )
    return np.sqrt((1.5 * squares - traces**2 / 2).clip(min=0))
