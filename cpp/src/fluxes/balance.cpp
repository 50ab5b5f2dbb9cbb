#include "fluxes/balance.hpp"

#include <numeric>

#include "fluxes/functionals.hpp"
#include "sparse/rows.hpp"

namespace scattergrid::detail::cut {
namespace {

// A wall's penalty over its two-point conductance. The fit also leans on the wall's condition,
// which leaves less of a misfit to penalise.
constexpr double kWallPenalty = 1.5;

}  // namespace

TwoPointFluxes two_point_fluxes(const CutCells& cells, const Coefficients& coefficients) {
  const auto faces = static_cast<Offset>(cells.faces.size());
  const auto patches = static_cast<Offset>(cells.patches.size());
  TwoPointFluxes result{Buffer<double>(faces), Buffer<double>(patches), Buffer<double>(faces),
                        Buffer<double>(patches)};
  const auto resistance = [&](Index cell, const Vec& point, const Vec& normal) {
    return cells.depth(cell, point, normal) /
           conductivity(coefficients.diffusion, cells.dim(), cell, normal);
  };
  parallel_for(faces, [&](Offset k) {
    const Index* const ends = cells.faces[k].cells;
    const Vec& centre = cells.faces[k].centre;
    const Vec area = cells.area_of_face(static_cast<Index>(k));
    const Vec normal = unit(area);
    result.faces[k] =
        norm(area) / (resistance(ends[0], centre, normal) + resistance(ends[1], centre, normal));
    result.face_drifts[k] =
        dot(drift_at(coefficients.drift, ends[0]) + drift_at(coefficients.drift, ends[1]), area) /
        2;
  });
  parallel_for(patches, [&](Offset k) {
    const Patch& patch = cells.patches[k];
    const Vec area = cells.orders.vector_area(cells.moments_of_patch(static_cast<Index>(k)));
    result.patches[k] =
        kWallPenalty * patch.area / resistance(patch.cell, patch.point, patch.normal);
    result.patch_drifts[k] = dot(drift_at(coefficients.drift, patch.cell), area);
  });
  return result;
}

Csr two_point_matrix(const CutCells& cells, const Conductances& two_point, const Index* partners,
                     const double* sums) {
  return build_rows(cells.size(), cells.size(), [&](Index cell, Entries& entries, int) {
    const auto first = static_cast<std::ptrdiff_t>(entries.columns.size());
    entries.add(cell, sums[cell]);
    const auto link = [&](Index other, double conductance, double inflow) {
      const auto& columns = entries.columns;
      const auto place = std::find(columns.begin() + first, columns.end(), other) - columns.begin();
      if (place == static_cast<std::ptrdiff_t>(columns.size())) entries.add(other, 0);
      entries.values[place] += conductance + std::max(inflow, 0.0);
      entries.values[first] -= conductance + std::max(inflow, 0.0);
    };
    for (Offset k = cells.first_faces[cell]; k < cells.first_faces[cell + 1]; ++k) {
      const Index face = cells.faces_by_cell[k];
      const double sign = cells.faces[face].cells[0] == cell ? 1 : -1;
      link(cells.neighbours[k], two_point.faces[face], sign * two_point.face_drifts[face]);
    }
    for (Index k = cells.first_patches[cell]; k < cells.first_patches[cell + 1]; ++k) {
      if (partners[k] < 0) continue;
      link(cells.patches[partners[k]].cell, two_point.in_series(k, partners[k]),
           two_point.patch_drifts[k]);
    }
  });
}

// A Robin condition, divided by t + H, where H is the integral of h. Each side of an interface sees
// the other as such a condition, with the other's conductance and any contact in series for H.
Buffer<double> patch_relations(const CutCells& cells, const Monomials& monomials,
                               const Coefficients& coefficients, const double* conductances,
                               const PatchConditions& conditions) {
  const int terms = monomials.size();
  Buffer<double> result(cells.patches.size() * (terms + 1), 0.0);
  parallel_ranges(cells.patches.size(), 1024, [&](Offset begin, Offset end, int) {
    Functionals functionals(cells, monomials, coefficients);
    for (auto k = static_cast<Index>(begin); k < end; ++k) {
      double* const own = &result[Offset{k} * (terms + 1)];
      const Patch& patch = cells.patches[k];
      own[terms] = 1;
      if (conditions.is_given[k]) {
        own[0] = 1;
        continue;
      }
      functionals.add_patch_flux(k, 1, own, conditions.is_normal[k]);
      for (Offset q = cells.first_wall_points[k]; q < cells.first_wall_points[k + 1]; ++q) {
        if (conditions.transfer[q] == 0) continue;
        functionals.add_value(patch.cell, cells.wall_points[q].point, conditions.transfer[q], own);
      }
      if (const Index partner = conditions.partners[k]; partner >= 0) {
        own[terms] = 1 / (1 / conductances[partner] + conditions.contacts[k]);
        functionals.add_patch_value(k, own[terms], own, conditions.contacts[k] > 0);
      }
      monomials.shift_moments(own, patch.point - cells.centres[patch.cell]);
      // A negative h is a source, and must not make this vanish.
      const double scale = 1 / (conductances[k] + std::max(own[0], 0.0));
      for (int term = 0; term <= terms; ++term) own[term] *= scale;
    }
  });
  return result;
}

Buffer<double> patch_fluxes(const CutCells& cells, const Monomials& monomials,
                            const Coefficients& coefficients, const double* conductances,
                            PatchRelations relations, const double* polynomials,
                            const double* patch_samples) {
  const int terms = monomials.size();
  Buffer<double> result(cells.patches.size());
  parallel_ranges(cells.patches.size(), 1024, [&](Offset begin, Offset end, int) {
    Functionals functionals(cells, monomials, coefficients);
    std::vector<double> flux;
    for (auto k = static_cast<Index>(begin); k < end; ++k) {
      flux.assign(terms, 0.0);
      functionals.add_patch_flux(k, 1, flux.data());
      functionals.add_relation(k, relations, -conductances[k], flux.data());
      const double* const p = polynomials + Offset{cells.patches[k].cell} * terms;
      result[k] = std::inner_product(p, p + terms, flux.data(),
                                     conductances[k] * relations.gain(k) * patch_samples[k]);
    }
  });
  return result;
}

}  // namespace scattergrid::detail::cut
