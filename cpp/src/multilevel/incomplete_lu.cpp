// Row-wise threshold ILU in block order.
//
// High-order stencils have rows whose diagonal is weak, by the boundary and wherever two nodes are
// close, and there Gauss-Seidel diverges. A threshold keeps the fill that such rows need, while on
// regular nodes the factors have fewer entries than the matrix.
#include <algorithm>
#include <cmath>
#include <stdexcept>
#include <utility>

#include "multilevel/block_order.hpp"
#include "scattergrid/multilevel.hpp"
#include "scratch.hpp"
#include "sparse/rows.hpp"

namespace scattergrid {
namespace {

using namespace detail;

constexpr double kMargin = 0.1;
constexpr double kLeastLoaded = 0.15;  // of the threshold

struct Entry {
  Index rank;
  float value;  // over the pivot of its row. A smoother needs no more precision.
};

struct Triangle {
  Buffer<Index> starts;
  Buffer<Entry> entries;

  // `ahead` is where the entries that will soon be needed lie.
  double dot(Index row, const double* x, int ahead) const {
    const Entry* entry = entries.data() + starts[row];
    const Entry* const end = entries.data() + starts[row + 1];
    double even = 0, odd = 0;
    prefetch(entry, ahead);
    for (; entry < end; entry += 2) {
      even += entry[0].value * x[entry[0].rank];
      odd += entry[1].value * x[entry[1].rank];
    }
    return even + odd;
  }

  void subtract_row(Index row, double factor, double* x) const {
    for (Index k = starts[row]; k < starts[row + 1]; ++k)
      x[entries[k].rank] -= factor * entries[k].value;
  }
};

struct Block {
  Triangle lower, upper;
  Buffer<double> inverse_pivots;
};

// The fourth largest magnitude. The largest few say little: a close pair of nodes gives two huge
// entries that cancel.
double typical_entry(const double* values, Offset count) {
  // Two independent halves share each instruction, and are merged at the end.
  typedef double Pair __attribute__((vector_size(16)));
  Pair halves[4] = {};
  const auto insert = [](auto(&held)[4], auto size) {  // keeps the four largest, descending
    for (auto& one : held) {
      const auto lesser = one < size ? one : size;
      one = one > size ? one : size;
      size = lesser;
    }
  };
  Offset k = 0;
  for (; k + 1 < count; k += 2) insert(halves, Pair{std::abs(values[k]), std::abs(values[k + 1])});
  double top[4] = {halves[0][0], halves[1][0], halves[2][0], halves[3][0]};
  for (const Pair& half : halves) insert(top, half[1]);
  if (k < count) insert(top, std::abs(values[k]));
  for (int i = 3; i > 0; --i) {
    if (top[i] > 1e-10 * top[0]) return top[i];
  }
  return top[0];
}

// One thread's elimination of one row at a time.
class Eliminator {
 public:
  Eliminator(const Csr& a, const BlockOrder& order, std::vector<Block>& blocks, double tolerance)
      : a_(a),
        order_(order),
        blocks_(blocks),
        tolerance_(tolerance),
        most_entries_(static_cast<std::size_t>(std::min(16 / std::sqrt(tolerance), 1e4))),
        work_(order.ranks()),
        is_neighbor_(order.blocks(), 0) {}

  void factor(Index number) {
    Block& block = blocks_[number];
    const Index size = order_.size(number), first = order_.first_row(number);
    for (Triangle* triangle : {&block.lower, &block.upper}) {
      triangle->starts.reserve(size + 1);
      triangle->starts.push_back(0);
      triangle->entries.reserve(a_.offsets[first + size] - a_.offsets[first]);
    }
    block.inverse_pivots.resize(size);
    for (const Index other : order_.neighbors(number)) is_neighbor_[other] = 1;
    for (Index i = 0; i < size; ++i) {
      block.inverse_pivots[i] = factor_row(first + i, order_.first_rank(number) + i, block);
    }
    for (const Index other : order_.neighbors(number)) is_neighbor_[other] = 0;
    work_.rest(size);
    block.lower.entries.shrink_to_fit();
    block.upper.entries.shrink_to_fit();
  }

 private:
  struct Term {
    Index rank;
    double value;
  };

  double factor_row(Index row, Index rank, Block& block) {
    const Offset begin = a_.offsets[row], length = a_.offsets[row + 1] - begin;
    const double typical = typical_entry(&a_.values[begin], length);
    threshold_ = tolerance_ * typical;
    rank_ = rank;
    touched_count_ = lower_count_ = upper_count_ = 0;
    Dropped dropped = load(&a_.columns[begin], &a_.values[begin], length);
    const double diagonal = work_[rank];

    // A row that keeps filling in is cut short, which bounds the time on any matrix.
    std::size_t lower = 0;
    while (lower_count_ > 0 && lower < 2 * most_entries_) {
      const Index next = pop_lowest();
      const double value = take(next);
      if (value == 0) continue;
      terms_[lower++] = {next, value};
      const Index owner = order_.block_of(next), local = next - order_.first_rank(owner);
      const Triangle& upper = blocks_[owner].upper;
      const Entry* const entries = upper.entries.data() + upper.starts[local];
      add(upper.starts[local + 1] - upper.starts[local],
          [&](Offset k) { return Term{entries[k].rank, -value * entries[k].value}; });
    }
    double pivot = std::exchange(work_[rank], 0);
    Term* const upper_terms = terms_.data() + lower + 1;
    std::size_t upper = 0;
    for (Offset i = 0; i < upper_count_; ++i) {
      upper_terms[upper] = {upper_[i], take(upper_[i])};
      upper += upper_terms[upper].value != 0;  // appends it, unless it is dropped
    }
    for (Offset i = 0; i < touched_count_; ++i) dropped.add(std::exchange(work_[touched_[i]], 0));

    // Dropping entries of the pivot's sign would make the factors indefinite for smooth vectors,
    // so those go to the pivot, with a little of everything dropped as a margin.
    const double sign = std::copysign(1.0, pivot);
    pivot += sign * (std::max(0.0, sign * dropped.sum) + kMargin * dropped.size);
    if (!(std::abs(pivot) > threshold_)) pivot = std::copysign(typical > 0 ? typical : 1, diagonal);

    const double inverse = 1 / pivot;
    store(terms_.data(), lower, inverse, block.lower);
    store(upper_terms, upper, inverse, block.upper);
    return inverse;
  }

  struct Dropped {
    double sum = 0, size = 0;

    void add(double value) {
      sum += value;
      size += std::abs(value);
    }
  };

  // Starts the row. Many of a stencil's entries are too small to matter even with fill.
  Dropped load(const Index* columns, const double* values, Offset length) {
    make_room(length);
    Term* const terms = terms_.data();
    const double least = kLeastLoaded * threshold_;
    Dropped dropped;
    Offset count = 0;
    for (Offset k = 0; k < length; ++k) {
      const bool matters = std::abs(values[k]) > least;
      terms[count] = {columns[k], values[k]};
      count += matters;  // appends the entry if it matters, and drops it if not
      dropped.add(values[k] * !matters);
    }
    add(count, [&](Offset k) { return Term{order_.rank(terms[k].rank), terms[k].value}; });
    return dropped;
  }

  void make_room(Offset count) {
    if (touched_count_ + count < static_cast<Offset>(touched_.size())) return;
    touched_.resize(2 * (touched_count_ + count + 1));
    lower_.resize(touched_.size());
    upper_.resize(touched_.size());
    terms_.resize(touched_.size() + 2);
  }

  // Adds term(0) to term(count - 1) to the row, and lists the entries that pass the threshold.
  template <class MakeTerm>
  void add(Offset count, MakeTerm&& term) {
    make_room(count);
    double* const work = work_.data();
    Index* const touched = touched_.data() + touched_count_;
    Index *lower = lower_.data() + lower_count_, *upper = upper_.data() + upper_count_;
    const double threshold = threshold_;
    const Index own = rank_;
    for (Offset k = 0; k < count; ++k) {
      const auto [rank, value] = term(k);
      const double before = work[rank], after = before + value;
      work[rank] = after;
      // The rank is written at the end of both lists, and the one that it belongs in grows by one.
      touched[k] = *lower = *upper = rank;
      const bool passes = (std::abs(before) <= threshold) & (std::abs(after) > threshold);
      lower += passes & (rank < own);
      upper += passes & (rank > own);
    }
    touched_count_ += count;
    lower_count_ = lower - lower_.data();
    upper_count_ = upper - upper_.data();
  }

  // Removes the least rank from the list: it is carried along, and each place keeps the larger.
  Index pop_lowest() {
    Index lowest = lower_[--lower_count_];
    for (Offset i = 0; i < lower_count_; ++i) {
      const Index other = lower_[i];
      lower_[i] = lowest ^ other ^ std::min(lowest, other);  // the larger, with no branch
      lowest = std::min(lowest, other);
    }
    return lowest;
  }

  // Removes an entry and returns it, or returns zero if it is dropped. Fill towards a block that is
  // no neighbour is always dropped, since another thread may be working there.
  double take(Index rank) {
    const bool kept = std::abs(work_[rank]) > threshold_ && is_neighbor_[order_.block_of(rank)];
    return kept ? std::exchange(work_[rank], 0) : 0;
  }

  // Rows are padded to an even length, for Triangle::dot.
  void store(Term* terms, std::size_t count, double scale, Triangle& triangle) const {
    if (count > most_entries_) {
      std::sort(terms, terms + count, [](const Term& x, const Term& y) {
        return std::pair(std::abs(x.value), x.rank) > std::pair(std::abs(y.value), y.rank);
      });
      count = most_entries_;
    }
    terms[count] = {terms[0].rank, 0};
    count += count % 2;
    const std::size_t start = triangle.entries.size();
    triangle.entries.resize(start + count);
    for (std::size_t i = 0; i < count; ++i) {
      triangle.entries[start + i] = {terms[i].rank, static_cast<float>(terms[i].value * scale)};
    }
    triangle.starts.push_back(static_cast<Index>(triangle.entries.size()));
  }

  const Csr& a_;
  const BlockOrder& order_;
  std::vector<Block>& blocks_;
  const double tolerance_;
  const std::size_t most_entries_;  // in a row of one triangle
  double threshold_ = 0;
  Scratch<double> work_;  // the row, by rank; all zero between rows
  std::vector<char> is_neighbor_;
  Index rank_ = 0;
  Buffer<Index> touched_, lower_, upper_;  // each may list a rank twice
  Offset touched_count_ = 0, lower_count_ = 0, upper_count_ = 0;
  Buffer<Term> terms_;
};

}  // namespace

class IncompleteLu::Factors {
 public:
  Factors(const Csr& a, double tolerance) : rows(a.rows), order(a), blocks(order.blocks()) {
    PerWorker<Eliminator> eliminators;
    order.run(true, [&](Index block, int worker) {
      eliminators.get(worker, a, order, blocks, tolerance).factor(block);
    });
  }

  Index rows;
  BlockOrder order;
  std::vector<Block> blocks;
};

IncompleteLu::IncompleteLu(const Csr& a, double tolerance) {
  if (a.rows != a.cols) throw std::invalid_argument("a factorisation needs a square matrix");
  if (!(tolerance > 0 && tolerance <= 1)) {
    throw std::invalid_argument("the drop tolerance must be above 0 and at most 1");
  }
  factors_ = std::make_shared<const Factors>(a, tolerance);
}

void IncompleteLu::add_solution(const double* r, double* u) const {
  const BlockOrder& order = factors_->order;
  Buffer<double> by_rank(order.ranks());
  double* const x = by_rank.data();
  order.run(true, [&](Index number, int) {
    const Block& block = factors_->blocks[number];
    const double* const source = r + order.first_row(number);
    double* const target = x + order.first_rank(number);
    for (Index i = 0, size = order.size(number); i < size; ++i) {
      target[i] = source[i] * block.inverse_pivots[i] - block.lower.dot(i, x, 192);
    }
  });
  order.run(false, [&](Index number, int) {
    const Block& block = factors_->blocks[number];
    double* const sum = u + order.first_row(number);
    double* const target = x + order.first_rank(number);
    for (Index i = order.size(number) - 1; i >= 0; --i) {
      target[i] -= block.upper.dot(i, x, -192);
      sum[i] += target[i];
    }
  });
}

void IncompleteLu::add_transposed_solution(const double* r, double* u) const {
  const BlockOrder& order = factors_->order;
  Buffer<double> x(order.ranks());
  for (Index row = 0; row < rows(); ++row) x[order.rank(row)] = r[row];
  for (Index number = 0; number < order.blocks(); ++number) {
    for (Index i = 0; i < order.size(number); ++i) {
      factors_->blocks[number].upper.subtract_row(i, x[order.first_rank(number) + i], x.data());
    }
  }
  for (Index number = order.blocks() - 1; number >= 0; --number) {
    const Block& block = factors_->blocks[number];
    for (Index i = order.size(number) - 1; i >= 0; --i) {
      const double value = x[order.first_rank(number) + i];
      block.lower.subtract_row(i, value, x.data());
      u[order.first_row(number) + i] += value * block.inverse_pivots[i];
    }
  }
}

Index IncompleteLu::rows() const { return factors_->rows; }

Offset IncompleteLu::entries() const {
  Offset count = factors_->rows;
  for (const Block& block : factors_->blocks) {
    count += block.lower.entries.size() + block.upper.entries.size();
  }
  return count;
}

}  // namespace scattergrid
