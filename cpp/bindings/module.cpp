#include "convert.hpp"
#include "parallel.hpp"
#include "scattergrid/threads.hpp"
#include "simd/dispatch.hpp"

namespace scattergrid::bindings {

void bind_cut_cells(py::module_& module);
void bind_fluxes(py::module_& module);
void bind_csg(py::module_& module);
void bind_domain(py::module_& module);
void bind_multilevel(py::module_& module);
void bind_sparse(py::module_& module);
void bind_subsample(py::module_& module);
void bind_surface(py::module_& module);
void bind_weights(py::module_& module);
void bind_placement(py::module_& module);

namespace {

void raise_pending_signal() {
  const GilHeld held;
  if (PyErr_CheckSignals() != 0) throw py::error_already_set();
}

}  // namespace

PYBIND11_MODULE(_core, module) {
  detail::set_interrupt_hook(raise_pending_signal);
  module.def("set_threads", set_threads);
  module.def("get_threads", get_threads);
  module.def("instruction_sets", detail::instruction_sets);
  module.def("use_instruction_set", detail::use_instruction_set);
  module.def("instruction_set", [] { return detail::kernels().name; });
  bind_sparse(module);
  bind_cut_cells(module);
  bind_fluxes(module);
  bind_domain(module);
  bind_csg(module);
  bind_multilevel(module);
  bind_subsample(module);
  bind_surface(module);
  bind_weights(module);
  bind_placement(module);
}

}  // namespace scattergrid::bindings
