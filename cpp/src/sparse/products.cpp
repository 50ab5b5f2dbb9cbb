#include <stdexcept>

#include "scattergrid/sparse.hpp"
#include "scratch.hpp"
#include "simd/dispatch.hpp"
#include "sparse/rows.hpp"

namespace scattergrid {
namespace {

using namespace detail;

template <class Store>
void for_each_product(const Csr& a, const double* x, Store&& store) {
  const Offset* const offsets = a.offsets.data();
  const Index* const columns = a.columns.data();
  const double* const values = a.values.data();
  parallel_for(
      a.rows,
      [&](Offset row) {
        double even = 0, odd = 0;
        Offset k = offsets[row];
        const Offset end = offsets[row + 1];
        for (; k + 7 < end; k += 8) {
          // The hardware's own prefetching stops at each page, and leaves a third of the bandwidth.
          prefetch(values + k, 512);
          prefetch(columns + k, 512);
          for (int i = 0; i < 8; i += 2) {
            even += values[k + i] * x[columns[k + i]];
            odd += values[k + i + 1] * x[columns[k + i + 1]];
          }
        }
        prefetch(values + k, 512);
        for (; k + 1 < end; k += 2) {
          even += values[k] * x[columns[k]];
          odd += values[k + 1] * x[columns[k + 1]];
        }
        if (k < end) even += values[k] * x[columns[k]];
        store(row, even + odd);
      },
      2048);
}

// Owns the arrays of a SparseSums.
class GroupSum {
 public:
  explicit GroupSum(Index cols) : kernels_(kernels()), slots_(cols) {}

  // Adds a row of the matrix, times each member's factor.
  void add(const double* factors, const Csr& matrix, Index row) {
    const Offset begin = matrix.offsets[row], length = matrix.offsets[row + 1] - begin;
    if (count() + length + 1 >= static_cast<Offset>(columns_.size())) {
      columns_.resize(2 * (count() + length + 1));
      sums_.resize(columns_.size() * kRowGroup, 0.0);
      view_ = {slots_.data(), columns_.data(), sums_.data(), count()};
    }
    kernels_.add_row(factors, matrix.columns.data() + begin, matrix.values.data() + begin, length,
                     view_);
  }

  // Calls take(column, sums) for each column in use.
  template <class Take>
  void for_each(Take&& take) const {
    for (Offset slot = 1; slot <= count(); ++slot) take(columns_[slot], &sums_[slot * kRowGroup]);
  }

  Index count() const { return view_.count; }

  void clear() {
    for (Index slot = 1; slot <= count(); ++slot) slots_[columns_[slot]] = 0;
    if (count() > 0) std::fill_n(sums_.begin(), (Offset{count()} + 1) * kRowGroup, 0.0);
    slots_.rest(kRowGroup);
    view_.slots = slots_.data();
    view_.count = 0;
  }

 private:
  const Kernels& kernels_;
  Scratch<Index> slots_;
  Buffer<Index> columns_;
  Buffer<double> sums_;
  SparseSums view_{};
};

// Forms R, R A and R A P for one group at a time, so that nothing as large as A is ever stored.
class TripleProduct {
 public:
  TripleProduct(const Csr& r, const Csr& a, const Csr& p)
      : r_(r), a_(a), p_(p), of_r_(r.cols), of_ra_(a.cols), of_rap_(p.cols) {}

  // Rows must come in order, from the first of a group.
  void append_row(Index row, Entries& entries) {
    const int member = row % kRowGroup;
    if (member == 0) form_group(row);
    std::size_t end = entries.columns.size();
    entries.resize(end + of_rap_.count());
    Index* const columns = entries.columns.data();
    double* const values = entries.values.data();
    of_rap_.for_each([&](Index column, const double* sums) {
      columns[end] = column;
      values[end] = sums[member];
      end += sums[member] != 0;
    });
    entries.resize(end);
  }

 private:
  void form_group(Index first) {
    for (GroupSum* sum : {&of_r_, &of_ra_, &of_rap_}) sum->clear();
    for (int member = 0; member < kRowGroup && first + member < r_.rows; ++member) {
      double unit[kRowGroup] = {};
      unit[member] = 1;
      of_r_.add(unit, r_, first + member);
    }
    of_r_.for_each([&](Index row, const double*) {
      prefetch_row(a_.offsets.data(), a_.columns.data(), a_.values.data(), row);
    });
    of_r_.for_each([&](Index row, const double* factors) { of_ra_.add(factors, a_, row); });
    of_ra_.for_each([&](Index row, const double* factors) { of_rap_.add(factors, p_, row); });
  }

  const Csr &r_, &a_, &p_;
  GroupSum of_r_, of_ra_, of_rap_;
};

}  // namespace

void multiply(const Csr& a, const double* x, double* y) {
  for_each_product(a, x, [=](Offset row, double product) { y[row] = product; });
}

void multiply_add(const Csr& a, const double* x, double* y) {
  for_each_product(a, x, [=](Offset row, double product) { y[row] += product; });
}

void residual(const Csr& a, const double* u, const double* f, double* r) {
  for_each_product(a, u, [=](Offset row, double product) { r[row] = f[row] - product; });
}

Csr transpose(const Csr& a) {
  Csr result = empty_rows(a.cols, a.rows);
  for (const Index column : a.columns) ++result.offsets[column + 1];
  allocate_rows(result);
  Buffer<Offset> next(result.offsets.begin(), result.offsets.end() - 1);
  for (Index row = 0; row < a.rows; ++row) {
    for (Offset k = a.offsets[row]; k < a.offsets[row + 1]; ++k) {
      const Offset place = next[a.columns[k]]++;
      result.columns[place] = row;
      result.values[place] = a.values[k];
    }
  }
  return result;
}

Csr galerkin_product(const Csr& r, const Csr& a, const Csr& p) {
  if (r.cols != a.rows || a.cols != p.rows) {
    throw std::invalid_argument("the shapes of R, A and P do not chain");
  }
  static_assert(kRowsPerTask % kRowGroup == 0);
  PerWorker<TripleProduct> products;
  return build_rows(r.rows, p.cols, [&](Index row, Entries& entries, int worker) {
    products.get(worker, r, a, p).append_row(row, entries);
  });
}

}  // namespace scattergrid
