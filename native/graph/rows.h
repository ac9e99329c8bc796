// Grows and trims the rows of sketches/_graph/rows.py, which are a dict of bytearrays.
//
// All of this needs the GIL. It makes nothing that the collector tracks, so it runs no Python code.
#pragma once
#include <algorithm>
#include <cstring>
#include <span>
#include <string>

#include "common/python.h"
#include "graph/kernels.h"

namespace turnstile::graph {

class Rows {
 public:
  Rows(nb::dict rows, Array<i64> size, u32 columns, i64 row_overhead, i64 most_bytes,
       std::string too_large)
      : columns(columns),
        level_words(2 * std::size_t{columns}),
        rows_(rows),
        size_(size),
        row_overhead_(row_overhead),
        most_bytes_(most_bytes),
        too_large_(std::move(too_large)) {
    require(columns > 0 && size.size() == 1, "the rows have no shape");
  }

  const u32 columns;
  const std::size_t level_words;

  bool is(nb::handle rows) const { return rows_.is(rows); }

  u32 depth_of(PyObject* row) const {
    require(PyByteArray_CheckExact(row), "a row must be a bytearray");
    return static_cast<u32>(PyByteArray_GET_SIZE(row) / (8 * level_words));
  }
  static u64* cells_of(PyObject* row) { return reinterpret_cast<u64*>(PyByteArray_AS_STRING(row)); }

  // Gives each target the depth that it asks for, or throws with nothing changed.
  void grow(std::span<Target> targets) {
    i64 size = *size_.data();
    for (Target& target : targets) {
      PyObject* const row = PyDict_GetItem(rows_.ptr(), nb::int_(target.vertex).ptr());
      target.row_depth = row ? depth_of(row) : 0;
      target.cells = row ? cells_of(row) : nullptr;
      size += bytes_of(std::max(target.depth, target.row_depth)) - bytes_of(target.row_depth);
    }
    require(size <= most_bytes_, too_large_.c_str());
    try {
      for (Target& target : targets)
        if (target.depth > target.row_depth) resize(target, target.depth);
    } catch (...) {
      trim(targets);
      throw;
    }
  }

  // Ends a change whose cells have been written.
  void finish(std::span<Target> targets) {
    for (Target& target : targets) checksum_of(target) += target.checksum;
    trim(targets);
  }

 private:
  u64& checksum_of(const Target& target) const {
    return target.cells[target.row_depth * level_words];
  }

  // Drops the levels of zeros at the end of each row, and rows that are all zero.
  void trim(std::span<Target> targets) {
    for (Target& target : targets) {
      if (target.row_depth == 0) continue;            // `grow` failed before it
      if (target.depth < target.row_depth) continue;  // its last level was not touched
      u32 depth = target.row_depth;
      while (depth && is_zero(target.cells + (depth - 1) * level_words)) --depth;
      if (depth == 0 && checksum_of(target)) depth = 1;
      if (depth < target.row_depth) resize(target, depth);
    }
  }

  i64 bytes_of(u32 depth) const { return depth ? row_overhead_ + 8 * level_words * depth : 0; }

  bool is_zero(const u64* level) const {
    return std::all_of(level, level + level_words, [](u64 word) { return word == 0; });
  }

  void resize(Target& target, u32 depth) {
    const nb::int_ vertex(target.vertex);
    const std::size_t before = level_words * target.row_depth, after = level_words * depth;
    const u64 checksum = before ? checksum_of(target) : 0;
    if (depth == 0) {
      check(PyDict_DelItem(rows_.ptr(), vertex.ptr()));
    } else if (before == 0) {
      const nb::object row = nb::steal(PyByteArray_FromStringAndSize(nullptr, 0));
      check(row.is_valid() ? PyByteArray_Resize(row.ptr(), 8 * (after + 1)) : -1);
      check(PyDict_SetItem(rows_.ptr(), vertex.ptr(), row.ptr()));
      target.cells = cells_of(row.ptr());
    } else {
      PyObject* const row = PyDict_GetItem(rows_.ptr(), vertex.ptr());
      check(PyByteArray_Resize(row, 8 * (after + 1)));
      target.cells = cells_of(row);
    }
    if (after > before) std::memset(target.cells + before, 0, 8 * (after - before));
    *size_.data() += bytes_of(depth) - bytes_of(target.row_depth);
    target.row_depth = depth;
    if (depth) checksum_of(target) = checksum;
  }

  static void check(int status) {
    if (status == 0) return;
    PyErr_Clear();
    throw std::bad_alloc();
  }

  const nb::dict rows_;
  const Array<i64> size_;
  const i64 row_overhead_, most_bytes_;
  const std::string too_large_;
};

}  // namespace turnstile::graph
