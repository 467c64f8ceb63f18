#pragma once

// Asks Linux for huge pages for the large buffers of the CSV reader.

#include <cstddef>
#include <memory>

#if __has_include(<sys/mman.h>)
#include <sys/mman.h>
#endif

namespace modcomb::detail::csv {

/// Gives the hint for memory that is about to be filled. With small pages, page faults take a third
/// of the time of reading a large file.
template <class T>
void prefer_huge_pages([[maybe_unused]] T* data, [[maybe_unused]] std::size_t count) {
#ifdef MADV_HUGEPAGE
  constexpr std::size_t page = std::size_t{2} << 20U;
  void* start = data;
  if (std::size_t bytes = count * sizeof(T); std::align(page, page, start, bytes) != nullptr) {
    ::madvise(start, bytes - bytes % page, MADV_HUGEPAGE);
  }
#endif
}

template <class Container>
void reserve_large(Container& container, std::size_t count) {
  container.reserve(count);
  prefer_huge_pages(container.data(), count);
}

}  // namespace modcomb::detail::csv
