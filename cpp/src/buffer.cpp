#include "scattergrid/buffer.hpp"

#include <cstdint>
#include <cstdlib>

#include "scratch.hpp"

#ifdef __linux__
#include <sys/mman.h>
#endif
#ifdef __GLIBC__
#include <malloc.h>
#endif

namespace scattergrid::detail {
namespace {
constexpr std::align_val_t kCacheLine{64};
}

void* allocate(std::size_t bytes) {
  void* memory = ::operator new(bytes, kCacheLine);
#ifdef MADV_HUGEPAGE
  // With small pages, the first touch of a large array costs more than most passes over it.
  constexpr std::uintptr_t kPage = 4096;
  if (bytes >= (std::size_t{2} << 20)) {
    const auto first = (reinterpret_cast<std::uintptr_t>(memory) + kPage - 1) / kPage * kPage;
    madvise(reinterpret_cast<void*>(first), bytes - kPage, MADV_HUGEPAGE);
  }
#endif
  return memory;
}

void release(void* memory) noexcept { ::operator delete(memory, kCacheLine); }

void return_free_memory([[maybe_unused]] Offset rows) noexcept {
#ifdef __GLIBC__
  constexpr Offset kFewest = 25000;
  if (rows >= kFewest) malloc_trim(0);
#endif
}

#ifdef __linux__
void* map_zeros(std::size_t bytes) {
  const int flags = MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE;
  void* const memory = mmap(nullptr, bytes, PROT_READ | PROT_WRITE, flags, -1, 0);
  if (memory == MAP_FAILED) throw std::bad_alloc();
  madvise(memory, bytes, MADV_NOHUGEPAGE);
  return memory;
}

void unmap(void* memory, std::size_t bytes) noexcept { munmap(memory, bytes); }
#else
void* map_zeros(std::size_t bytes) {
  if (void* const memory = std::calloc(bytes, 1)) return memory;
  throw std::bad_alloc();
}

void unmap(void* memory, std::size_t) noexcept { std::free(memory); }
#endif

}  // namespace scattergrid::detail
