"""The distributed solver. Every function here that takes a communicator is collective."""

import numpy as np

from .._base import require

MPI = require("mpi4py.MPI", "mpi")
PETSc = require("petsc4py.PETSc", "mpi")

if np.dtype(PETSc.ScalarType) != np.float64:
    raise ImportError(
        f"scattergrid.mpi needs a PETSc whose scalars are real doubles, and this one has "
        f"{np.dtype(PETSc.ScalarType)}; point PETSC_DIR at such a build"
    )
