// A solver for a scalar elliptic matrix with one unknown at each point.
//
// The matrix may come from RBF-FD, finite differences or finite elements, have either sign and any
// scaling of its rows, and have rows with only a diagonal for the boundary, or none.
#pragma once

#include <functional>
#include <memory>
#include <stdexcept>
#include <type_traits>

#include "scattergrid/points.hpp"
#include "scattergrid/sparse.hpp"

namespace scattergrid {

/// A square matrix in the caller's arrays, whose integers have 32 or 64 bits and count from 0.
class MatrixView {
 public:
  template <class OffsetType, class IndexType>
  MatrixView(Offset rows, const OffsetType* offsets, const IndexType* columns, const double* values)
      : rows_(rows), cols_(rows), offsets_(offsets), columns_(columns), values_(values) {}

  MatrixView(const Csr& a)
      : MatrixView(a.rows, a.offsets.data(), a.columns.data(), a.values.data()) {
    cols_ = a.cols;
  }

  /// A compressed Eigen::SparseMatrix of doubles, or a Map of one, stored by rows or by columns.
  template <class Sparse, class = decltype(std::declval<const Sparse&>().outerIndexPtr())>
  MatrixView(const Sparse& a)
      : MatrixView(a.rows(), a.outerIndexPtr(), a.innerIndexPtr(), a.valuePtr()) {
    if (!a.isCompressed()) throw std::invalid_argument("call makeCompressed() on the matrix first");
    cols_ = a.cols();
    is_by_columns_ = !Sparse::IsRowMajor;
  }

 private:
  friend class Multilevel;

  struct Integers {
    template <class T>
    Integers(const T* numbers) : data(numbers), is_wide(sizeof(T) == 8) {
      static_assert(std::is_integral_v<T> && (sizeof(T) == 4 || sizeof(T) == 8));
    }
    const void* data;
    bool is_wide;
  };

  Offset rows_, cols_;
  Integers offsets_, columns_;
  const double* values_;
  bool is_by_columns_ = false;
};

struct SolveOptions {
  /// For the residual over the right side, with given values eliminated and each row scaled to an
  /// absolute sum of 1. 0 asks for all that double precision allows.
  double tol = 1e-10;
  int max_cycles = 200;
  /// Is told the cycles so far and the residual, after each cycle. It returns false to cancel.
  std::function<bool(int, double)> callback;
};

struct SolveReport {
  bool converged = false;
  int cycles = 0;
  double residual = 0;             ///< in the measure of SolveOptions::tol
  bool at_rounding_floor = false;  ///< it converged above `tol`, since rounding allows no better
  bool cancelled = false;
  /// The drop tolerance of a stronger smoother that took over, or 0.
  double fallback = 0;
  /// If the rows sum to zero: how far b is outside the range of A, over its size. More than
  /// rounding explains means that the solve has not converged.
  double incompatibility = 0;
};

/// Levels that are set up once, and then solve for any right side. Threads may share them, and so
/// do copies. They keep no reference to the matrix or the points.
class Multilevel {
 public:
  /// Points are in 1D to 3D, and may coincide. Throws std::invalid_argument for bad input.
  Multilevel(MatrixView a, Points points);

  Index rows() const;

  /// Solves A u = b by GCR around a V-cycle. `u` is the guess, and then the best answer found,
  /// with mean zero if the rows of A sum to zero.
  [[nodiscard]] SolveReport solve(const double* b, double* u,
                                  const SolveOptions& options = {}) const;

  /// z = an approximation of A^-1 r, by one cycle. It is linear, but not symmetric.
  void apply(const double* r, double* z) const;

  /// The same for vectors such as std::vector and Eigen::VectorXd, whose lengths are checked.
  template <class In, class Out, class = decltype(std::declval<Out&>().size())>
  [[nodiscard]] SolveReport solve(const In& b, Out& u, const SolveOptions& options = {}) const {
    return solve(data_of(b), data_of(u), options);
  }
  template <class In, class Out, class = decltype(std::declval<Out&>().size())>
  void apply(const In& r, Out& z) const {
    apply(data_of(r), data_of(z));
  }

 private:
  template <class Vector>
  auto data_of(Vector& vector) const {
    const auto size = static_cast<Offset>(vector.size());
    if (size != rows() || (size > 1 && &vector[size - 1] != vector.data() + size - 1)) {
      throw std::invalid_argument("a vector must have one value for each row, side by side");
    }
    return vector.data();
  }

  class Levels;
  std::shared_ptr<const Levels> levels_;
};

}  // namespace scattergrid
