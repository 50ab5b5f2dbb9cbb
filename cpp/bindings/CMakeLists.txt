find_package(Python REQUIRED COMPONENTS Interpreter Development.Module)
find_package(pybind11 CONFIG REQUIRED)

add_library(scattergrid_bindings OBJECT
  module.cpp
  cut_cells.cpp
  fluxes.cpp
  csg.cpp
  domain.cpp
  multilevel.cpp
  sparse.cpp
  subsample.cpp
  surface.cpp
  weights.cpp
  placement.cpp
)
scattergrid_configure(scattergrid_bindings)
target_link_libraries(scattergrid_bindings PRIVATE pybind11::module)
# pybind11's templates are compiled once, and lightly: no time is spent in the bindings.
set_target_properties(scattergrid_bindings PROPERTIES
  UNITY_BUILD ${SCATTERGRID_UNITY} UNITY_BUILD_BATCH_SIZE 0)
target_compile_options(scattergrid_bindings PRIVATE $<$<CONFIG:Release>:-Og>)

pybind11_add_module(_core NO_EXTRAS $<TARGET_OBJECTS:scattergrid_bindings>)
target_link_libraries(_core PRIVATE scattergrid::core)
install(TARGETS _core LIBRARY DESTINATION scattergrid)
