// The one mutable place of a sketch. sketches/_core/slot.py has the twin, and the contracts.
//
// The GIL guards every member. Kernels release it, so other threads wait while a slot is busy, and
// a fork waits while any is. No Python code runs in that time, so no wait can be part of a cycle.
#pragma once
#include <atomic>
#include <chrono>
#include <thread>

#include "core/key_reader.h"

namespace turnstile::core {

struct Forks {
  static inline int waiting = 0, busy_slots = 0;
  static inline thread_local int mine = 0;

  static void pause() {
    nb::gil_scoped_release released;
    std::this_thread::sleep_for(std::chrono::microseconds(100));
  }
  static void before() {
    ++waiting, ++mine;
    while (busy_slots) pause();
  }
  static void after_in_parent() { --waiting, --mine; }
  static void after_in_child() { waiting = --mine; }
};

class Slot {
 public:
  Slot(const KeyReader& reader, nb::tuple tally, std::size_t capacity)
      : reader(reader), tally_(tally), capacity_(capacity / sizeof(u64)) {}

  const KeyReader& reader;

  std::size_t free_rows() const {
    return (capacity_ - std::min(capacity_, backlog_.size())) / reader.words;
  }

  bool append(const std::vector<u64>& rows) {
    if (backlog_.size() + rows.size() > capacity_) return false;
    if (backlog_.size() + rows.size() > backlog_.capacity()) {
      // While there are no tables, memory follows the number of keys, and not that of updates.
      if (tables(tally_) == Py_None && !backlog_.empty()) {
        net(backlog_, reader.words);
        ++version_;
      }
      backlog_.reserve(std::min(2 * backlog_.size() + rows.size() + 4 * reader.words, capacity_));
    }
    backlog_.insert(backlog_.end(), rows.begin(), rows.end());
    return true;
  }

  nb::tuple view(bool pin) {
    while (busy_) wait();
    // Only the last step allocates an object that can start the collector, and so Python code.
    const nb::bytes backlog(backlog_.data(), backlog_.size() * sizeof(u64));
    const nb::object tally = tally_;
    const u64 version = version_;
    pins_ += pin;
    return nb::make_tuple(version, tally, backlog);
  }

  void unpin(nb::tuple tally) { pins_ -= pins_ && tables(tally) == tables(tally_); }
  bool is_pinned() const { return pins_ > 0; }

  using Steps = std::vector<std::pair<nb::object, int>>;

  void commit(u64 version, nb::tuple tally, std::size_t taken, std::size_t capacity,
              const Steps& steps, nb::list receipt) {
    while (busy_ || (Forks::waiting && !Forks::mine)) busy_ ? wait() : Forks::pause();
    if (version != version_ || (pins_ && !steps.empty())) return;
    taken /= sizeof(u64);
    require(taken <= backlog_.size() && taken % reader.words == 0, "the backlog has no such rows");
    run(steps);
    backlog_.erase(backlog_.begin(), backlog_.begin() + taken);
    if (2 * taken < capacity_) backlog_.shrink_to_fit();  // a stream of small calls keeps its room
    if (tables(tally) != tables(tally_)) pins_ = 0;
    ++version_;
    capacity_ = capacity / sizeof(u64);
    std::swap(tally_, tally);
    receipt.append(true);
    // Ctrl-C then raises while the caller can still take the change back.
    if (PyErr_CheckSignals()) throw nb::python_error();
  }

 private:
  static PyObject* tables(const nb::tuple& tally) { return PyTuple_GetItem(tally.ptr(), 0); }

  void wait() {
    if (owner_ == std::this_thread::get_id())
      throw std::runtime_error("a sketch cannot be used from inside one of its own kernels");
    nb::gil_scoped_release released;
    busy_.wait(true);
  }

  // All of the steps, or none.
  void run(const Steps& steps) {
    if (steps.empty()) return;
    struct Busy {
      Slot& slot;
      ~Busy() {
        --Forks::busy_slots;
        slot.busy_ = false;
        slot.busy_.notify_all();
      }
    } busy{*this};
    ++Forks::busy_slots;
    busy_ = true;
    owner_ = std::this_thread::get_id();
    std::size_t done = 0;
    try {
      for (; done < steps.size(); ++done) steps[done].first(steps[done].second);
    } catch (...) {
      while (done--) steps[done].first(-steps[done].second);
      throw;
    }
  }

  nb::tuple tally_;
  std::vector<u64> backlog_;
  std::size_t capacity_, pins_ = 0;
  u64 version_ = 0;
  std::atomic<bool> busy_ = false;
  std::thread::id owner_;
};

}  // namespace turnstile::core
