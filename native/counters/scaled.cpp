#include "counters/scaled.h"

#include <algorithm>
#include <bit>
#include <cstdlib>
#include <memory>
#include <utility>
#include <vector>

#include "common/ahead.h"

namespace turnstile::counters {
namespace {

constexpr u64 MAX_EXPONENT = 59 * 256 - 1;

// Keys go through the rows a block at a time, so that one row stays in the cache for many keys.
constexpr u32 BLOCK = 4096;

// Most terms are small, and 64-bit sums are much the faster. This many of them cannot overflow one.
constexpr u32 NARROW_BITS = 45, NARROW_TERMS = u32{1} << (63 - NARROW_BITS);

u64 scale_of(u64 luck, u32 slope) {
  const double uniform = static_cast<double>(static_cast<i64>(luck >> 11 | 1));
  const u64 depth = (1023 + 53) * 256 - (std::bit_cast<u64>(uniform) >> 44);
  const u64 exponent = std::min(depth * slope >> 8, MAX_EXPONENT);
  return ((exponent & 255) + 256) << 55 >> (59 - (exponent >> 8));
}

class Adder {
 public:
  Adder(const Scaled& table, const Keys& keys) : table_(table), keys_(keys) {
    // The narrow sums cost a pass over the table, which only a long batch repays.
    if (keys.size >= std::size_t{8} * table.width)
      narrow_sums_.resize(std::size_t{table.rows} * table.width);
  }

  void push(Update update) {
    updates_[size_] = update;
    size_ += update.delta != 0;
    if (size_ == BLOCK) add_block();
  }

  void finish() {
    add_block();
    empty_narrow_sums();
  }

 private:
  void add_block() {
    if (narrow_count_ + size_ > NARROW_TERMS) empty_narrow_sums();
    narrow_count_ += size_;
    keys_.id_words == 1 ? begin<1>() : begin<2>();
    u32 row = 0;
    for (u32 word = 0; word < keys_.id_words + keys_.text_limbs; ++word) {
      if (word > 0) load_word(word);
      for (u64 known = 0; row < table_.prefix_rows && table_.lengths[row] > known; ++row) {
        known = table_.lengths[row];
        add_to_row(row, ~u64{0} >> (64 - known));
      }
      for (u32 i = 0; i < size_; ++i) states_[i] = mix(states_[i] ^ words_[i]);
    }
    for (; row < table_.rows; ++row) add_to_row(row, 0);
    for (u32 j = 0; j < wide_count_; ++j)
      add_to_checksum(terms_[wide_keys_[j]], buckets_[wide_keys_[j]]);
    size_ = 0;
  }

  // Fills in each key's term, and the first word of its spelling.
  template <int Words>
  void begin() {
    const bool may_be_narrow = !narrow_sums_.empty();
    u32 wide_count = 0;
    for (u32 i = 0, size = size_; i < size; ++i) {
      const auto [place, delta] = updates_[i];
      const Mixed<Words> key = absorb<Words>(keys_.ids + place * Words, table_.key_secrets);
      const u64 luck = hash_word(key, table_.key_secrets, 1), flip = static_cast<u64>(delta >> 63);
      const auto [low, high] =
          wide_multiply((static_cast<u64>(delta) ^ flip) - flip, scale_of(luck, table_.slope));
      terms_[i] = negated_if((flip ^ luck) & 1, {low, high});
      const bool narrow = may_be_narrow & ((high | low >> NARROW_BITS) == 0);
      narrow_terms_[i] = narrow ? terms_[i].low : 0;
      wide_keys_[wide_count] = i;
      wide_count += !narrow;
      words_[i] = hash_word(key, table_.key_secrets, 0);
      states_[i] = 0;
    }
    wide_count_ = wide_count;
  }

  void load_word(u32 word) {
    const bool in_id = word < keys_.id_words;
    const u64* const first = in_id ? keys_.ids + word : keys_.text + (word - keys_.id_words);
    const u32 stride = in_id ? keys_.id_words : keys_.text_limbs;
    for (u32 i = 0; i < size_; ++i) words_[i] = first[updates_[i].key * stride];
  }

  void add_to_row(u32 row, u64 mask) {
    const u32 size = size_, wide_count = wide_count_;
    const std::size_t first = std::size_t{row} * table_.width;
    find_buckets(states_, words_, mask, table_.row_secrets[row], table_.width, size, buckets_);
    if (wide_count < size) {
      u64* const sums = narrow_sums_.data() + first;
      for_each_ahead(
          size, [&](std::size_t i) { return sums + buckets_[i]; },
          [&](std::size_t i, u64* sum) { *sum += narrow_terms_[i]; });
    }
    Wide* const counters = table_.counters + first;
    for (u32 j = 0; j < wide_count; ++j)
      add_to(counters[buckets_[wide_keys_[j]]], terms_[wide_keys_[j]]);
  }

  // For a term, within ±2^125, that went to this bucket of the last row.
  void add_to_checksum(Wide term, u64 bucket) {
    // 2^64 is 8 in the field, and a negative high word stands 2^64 too high once shifted.
    const u64 residue = field::reduce(field::fold(term.low) + field::fold(term.high << 3) +
                                      (term.high >> 63) * (field::P - 8));
    *table_.checksum = field::add(*table_.checksum, field::multiply(residue, mix(bucket + 1) >> 4));
  }

  void empty_narrow_sums() {
    if (narrow_sums_.empty()) return;
    const auto widened = [](u64 sum) { return Wide{sum, 0 - (sum >> 63)}; };
    const u64* const last_row = narrow_sums_.data() + narrow_sums_.size() - table_.width;
    for (u32 bucket = 0; bucket < table_.width; ++bucket)
      add_to_checksum(widened(last_row[bucket]), bucket);
    Wide* counter = table_.counters;
    for (u64& sum : narrow_sums_) add_to(*counter++, widened(std::exchange(sum, 0)));
    narrow_count_ = 0;
  }

  const Scaled table_;
  const Keys keys_;
  std::vector<u64> narrow_sums_;
  u32 size_ = 0, wide_count_ = 0, narrow_count_ = 0;
  Update updates_[BLOCK];
  u64 states_[BLOCK], words_[BLOCK], buckets_[BLOCK], narrow_terms_[BLOCK];
  Wide terms_[BLOCK];
  u32 wide_keys_[BLOCK];
};

}  // namespace

void add_scaled(const Scaled& table, const Keys& keys, int sign) {
  if (keys.size == 0) return;
  // All that may throw is allocated before the first change.
  RecentKeys recent(keys);
  const auto adder = std::make_unique<Adder>(table, keys);
  recent.combine(sign, [&](Update update) { adder->push(update); });
  adder->finish();
}

void merge_scaled(const Scaled& table, const Scaled& other, int sign) {
  *table.checksum = (sign > 0 ? field::add : field::subtract)(*table.checksum, *other.checksum);
  Wide* const to = table.counters;
  const Wide* const from = other.counters;
  for (std::size_t i = 0, size = std::size_t{table.rows} * table.width; i < size; ++i)
    add_to(to[i], negated_if(sign < 0, from[i]));
}

}  // namespace turnstile::counters
