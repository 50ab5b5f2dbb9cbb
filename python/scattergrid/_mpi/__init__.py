"""The distributed solver. Every function here that takes a communicator is collective."""

from .._base import require

MPI = require("mpi4py.MPI", "mpi")
PETSc = require("petsc4py.PETSc", "mpi")
