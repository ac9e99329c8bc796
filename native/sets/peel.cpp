// Removes keys that sit alone in a cell. Twin: `peel` in sketches/_sets/reference.py.
#include <algorithm>
#include <array>

#include "sets/table.h"

namespace turnstile::sets {
namespace {

constexpr u8 MOST_USES = 3;
constexpr u8 QUEUED = 0x80;  // a bit of `uses` that is set only between two rounds
constexpr std::size_t AHEAD = 16;

template <int Words>
class Peeler {
 public:
  Peeler(const Table& table, u8* uses, u32 known)
      : table_(table), layout_(table.layout), uses_(uses), known_(known) {}

  std::vector<u64> run(u32 first) {
    std::vector<u64> found;
    std::vector<Key> keys;
    for (u32 cell = first; cell < known_; ++cell) changed_.push_back(cell);
    while (!changed_.empty()) {
      keys.clear();
      for (std::size_t i = 0; i < changed_.size(); ++i) {
        prefetch_cell(changed_[std::min(i + AHEAD, changed_.size() - 1)]);
        try_cell(changed_[i], keys);
      }
      changed_.clear();
      std::sort(keys.begin(), keys.end());
      keys.erase(std::unique(keys.begin(), keys.end()), keys.end());
      // A key's cells are on their way to the cache while the key before it is removed.
      for (std::size_t i = 0; i <= keys.size(); ++i) {
        if (i < keys.size()) place(keys[i], word(keys[i], MARK), layout_.cells, places_[i % 2]);
        if (i > 0) remove(keys[i - 1], places_[(i - 1) % 2]);
      }
      for (const Key& key : keys) found.insert(found.end(), key.begin(), key.end());
      for (const u32 cell : changed_) uses_[cell] &= ~QUEUED;
    }
    return found;
  }

 private:
  using Key = std::array<u64, Words + 1>;  // the value, then the count
  using Contents = Key;                    // the sum of values, then the check

  struct Places {
    u64 mark;
    u32 count, cells[2 * MAX_PAIRS];
  };

  u64* at(u32 cell) const { return table_.cells + std::size_t{cell} * 2 * Words; }

  Contents contents(u32 cell) const {
    Contents words;
    std::copy_n(at(cell), Words + 1, words.begin());
    words[Words] &= CHECK;
    return words;
  }

  static bool same(const Contents& a, const Contents& b) {
    return !((a[0] ^ b[0]) | (a[1] ^ b[1]) | (a[Words] ^ b[Words]));
  }

  u64 word(const Key& key, u32 index) const {
    return hash_word(Mixed<Words>{key[0], key[Words - 1]}, layout_.secrets, index);
  }

  static u64 check_of(u64 mark) { return (mark & HASHED_CHECK) | 1; }

  // Finds the key's cells that are below `stop`.
  void place(const Key& key, u64 mark, u32 stop, Places& places) const {
    const Track& track = layout_.tracks[(mark >> 32) * TRACKS >> 32];
    u32 count = 0;
    for (u32 pair = 0; pair < track.pairs && static_cast<u32>(track.starts[pair]) < stop; ++pair) {
      const u64 halves = word(key, FIRST_PLACE + pair);
      for (const int shift : {0, 32}) {
        const auto half = [shift](u64 both) { return both >> shift & 0xFFFFFFFF; };
        const u64 cell = half(track.starts[pair]) + (half(halves) * half(track.widths[pair]) >> 32);
        places.cells[count] = static_cast<u32>(cell);
        prefetch_cell(cell < stop ? places.cells[count] : 0);
        count += cell < stop;
      }
    }
    places.mark = mark;
    places.count = count;
  }

  void prefetch_cell([[maybe_unused]] u32 cell) const {
#ifdef __GNUC__
    __builtin_prefetch(at(cell));
    __builtin_prefetch(uses_ + cell);
#endif
  }

  void try_cell(u32 cell, std::vector<Key>& keys) {
    const Contents own = contents(cell);
    if (own[Words] % 2 == 0 || uses_[cell] >= MOST_USES) return;
    const u64 sign = 2 - own[Words] % 4;
    Key key;
    for (int i = 0; i < Words; ++i) key[i] = own[i] * sign;
    key[Words] = sign;
    const u64 mark = word(key, MARK);
    if ((check_of(mark) * sign & CHECK) != own[Words]) return;

    place(key, mark, known_, places_[0]);
    const u32 *cells = places_[0].cells, count = places_[0].count;
    if (std::find(cells, cells + count, cell) == cells + count) return;
    int votes = uses_[cell] == 0;
    for (u32 i = 0; i < count; ++i) {
      const Contents other = contents(cells[i]);
      votes += same(other, own) - same(other, Contents{});
    }
    if (votes <= 0) return;
    ++uses_[cell];
    keys.push_back(key);
  }

  void remove(const Key& key, const Places& places) {
    const u64 sign = key[Words], mark = places.mark;
    for (u32 i = 0, count = places.count; i < count; ++i) {
      const u32 cell = places.cells[i];
      for (int lane = 0; lane < Words; ++lane) at(cell)[lane] -= key[lane] * sign;
      at(cell)[Words] -= check_of(mark) * sign;
      if (cell < known_ && !(uses_[cell] & QUEUED)) uses_[cell] |= QUEUED, changed_.push_back(cell);
    }
    const u64 fingerprint = field::reduce(word(key, CHECKSUM) >> 3);
    *table_.checksum = (sign == 1 ? field::subtract : field::add)(*table_.checksum, fingerprint);
  }

  const Table& table_;
  const Layout& layout_;
  u8* const uses_;
  const u32 known_;
  std::vector<u32> changed_;
  Places places_[2];
};

}  // namespace

std::vector<u64> peel(const Table& table, u8* uses, u32 first, u32 known) {
  if (table.layout.id_words == 1) return Peeler<1>(table, uses, known).run(first);
  return Peeler<2>(table, uses, known).run(first);
}

}  // namespace turnstile::sets
