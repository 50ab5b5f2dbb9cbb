// A thread's own array with an entry for every row, of which it uses few at a time.
#pragma once

#include <cstddef>

#include "scattergrid/points.hpp"

namespace scattergrid::detail {

// Zeroed pages, which take memory only once they are touched.
void* map_zeros(std::size_t bytes);
void unmap(void* memory, std::size_t bytes) noexcept;

// After many small blocks have been freed by the pool's threads, whose heaps would keep them. For
// few `rows` of work that is not worth the page faults that follow.
void return_free_memory(Offset rows) noexcept;

// Starts as zeros, and its user must leave zeros. The pages are given back now and then, so that
// the memory of all threads together does not grow as their number times the rows.
template <class T>
class Scratch {
 public:
  explicit Scratch(Offset size) : bytes_((size + 1) * sizeof(T)), data_(fresh()) {}
  Scratch(const Scratch&) = delete;
  Scratch& operator=(const Scratch&) = delete;
  ~Scratch() { unmap(data_, bytes_); }

  T* data() const { return data_; }
  T& operator[](Offset place) const { return data_[place]; }

  // Call this while all entries are zero, with the rows done since. It may change data().
  void rest(Offset rows) {
    if ((rows_ += rows) < kRowsPerLife) return;
    T* const next = fresh();
    unmap(data_, bytes_);
    data_ = next;
    rows_ = 0;
  }

 private:
  static constexpr Offset kRowsPerLife = 1 << 15;

  T* fresh() const { return static_cast<T*>(map_zeros(bytes_)); }

  const std::size_t bytes_;
  T* data_;
  Offset rows_ = 0;
};

}  // namespace scattergrid::detail
