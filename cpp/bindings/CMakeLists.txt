find_package(Python REQUIRED COMPONENTS Interpreter Development.Module)
find_package(pybind11 CONFIG REQUIRED)

pybind11_add_module(_core NO_EXTRAS
  module.cpp
  domain.cpp
  multilevel.cpp
  sparse.cpp
  subsample.cpp
  surface.cpp
  weights.cpp
  placement.cpp
)
scattergrid_configure(_core)
target_link_libraries(_core PRIVATE scattergrid::core)
install(TARGETS _core LIBRARY DESTINATION scattergrid)
