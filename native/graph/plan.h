// A batch of edges, hashed and sorted by vertex. Making it reads no row and needs no GIL.
#pragma once
#include <algorithm>
#include <bit>
#include <memory>
#include <numeric>
#include <vector>

#include "graph/kernels.h"

namespace turnstile::graph {

class Plan {
 public:
  Plan(const Edges& edges, int sign, const u64* secrets, u32 columns) {
    const std::size_t words = record_words(columns), size = 2 * edges.size;
    // One allocation, which the allocator then keeps for the next batch.
    const std::size_t records_size = (edges.size + RECORD_GROUP) * words;
    const std::size_t checksums_size = edges.size + RECORD_GROUP;
    memory_.reset(new u64[7 + records_size + checksums_size + 2 * (size + END_LOOKAHEAD)]);
    records = memory_.get() + (0 - reinterpret_cast<std::uintptr_t>(memory_.get())) % 64 / 8;
    u64* const checksums = records + records_size;
    ends = reinterpret_cast<End*>(checksums + checksums_size);
    write_records(edges, sign, secrets, columns, records, checksums);

    u64 vertex_bits = 0;
    for (std::size_t i = 0; i < edges.size; ++i) {
      const u64 depth = records[(i + 1) * words - 1] >> 56;
      const u64 rest = (depth << End::INDEX_BITS | i) << 1;
      const u64 lesser = keys::lesser_end(edges.ids[i]), greater = keys::greater_end(edges.ids[i]);
      ends[2 * i] = {lesser << End::VERTEX_SHIFT | rest};
      ends[2 * i + 1] = {greater << End::VERTEX_SHIFT | rest | 1};
      vertex_bits |= ends[2 * i].vertex() | greater;
    }
    sort_ends(size, std::bit_width(vertex_bits));
    std::fill_n(ends + size, END_LOOKAHEAD, End{0});

    for (std::size_t i = 0; i < size;) {
      Target target{ends[i].vertex(), 0, nullptr, 0, 0, 0};
      for (; i < size && ends[i].vertex() == target.vertex; ++i, ++target.count) {
        target.depth = std::max(target.depth, ends[i].depth());
        target.checksum += checksums[ends[i].edge()] * (1 - 2 * ends[i].side());
      }
      targets.push_back(target);
    }
  }

  u64* records;
  End* ends;
  std::vector<Target> targets;

 private:
  // A radix sort, with no more buckets than there are ends, or than the cache holds.
  void sort_ends(std::size_t size, int bits) {
    if (bits == 0) return;
    const int widest = std::min<int>(std::bit_width(size), 13);
    const int passes = (bits + widest - 1) / widest, width = (bits + passes - 1) / passes;
    const u32 mask = (u32{1} << width) - 1;
    std::vector<u32> starts(mask + 1);
    End *from = ends, *to = ends + size + END_LOOKAHEAD;
    for (int shift = 0; shift < bits; shift += width, std::swap(from, to)) {
      std::fill(starts.begin(), starts.end(), 0);
      for (std::size_t i = 0; i < size; ++i) ++starts[from[i].vertex() >> shift & mask];
      std::exclusive_scan(starts.begin(), starts.end(), starts.begin(), u32{0});
      for (std::size_t i = 0; i < size; ++i)
        to[starts[from[i].vertex() >> shift & mask]++] = from[i];
    }
    ends = from;
  }

  std::unique_ptr<u64[]> memory_;
};

}  // namespace turnstile::graph
