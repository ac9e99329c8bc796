// The Python face of the kernels of DistinctCounter and HeavyHitters.
#include "counters/occupancy.h"
#include "counters/python.h"
#include "counters/signed_rows.h"

namespace turnstile::counters {
namespace {

// `memory` is the checksum, and then the cells.
Occupancy occupancy(const Array<u64>& memory, const Array<const u16>& primes, const u64* secrets) {
  const u32 words = extent(memory, 0) - 1;
  require(words > 0 && 4 * u64{words} % OCCUPANCY_LEVELS == 0 && words < 1 << 27 &&
              primes.size() == PRIMES,
          "the cells have no valid shape");
  return {reinterpret_cast<u16*>(memory.data() + 1), memory.data(), primes.data(), secrets,
          4 * words / OCCUPANCY_LEVELS};
}

void add_to_occupancy(Array<u64> memory, Array<const u16> primes, Array<const u64> secrets,
                      Array<const u64, 2> ids, Array<const u64, 2> text, Array<const i64> deltas,
                      int sign) {
  require(secrets.size() == 3, "wrong number of secrets");
  const Occupancy table = occupancy(memory, primes, secrets.data());
  const Keys keys = checked_keys(ids, text, deltas);
  nb::gil_scoped_release released;
  add_occupancy(table, keys, sign);
}

void merge_into_occupancy(Array<u64> memory, Array<const u16> primes, Array<u64> other, int sign) {
  require(memory.size() == other.size(), "the cells do not fit");
  const Occupancy table = occupancy(memory, primes, nullptr),
                  addend = occupancy(other, primes, nullptr);
  nb::gil_scoped_release released;
  merge_occupancy(table, addend, sign);
}

void add_to_signed_rows(Array<u64, 2> counters, Array<const u64> key_secrets,
                        Array<const u64> multipliers, Array<const u64> lengths,
                        Array<const u64, 2> ids, Array<const u64, 2> text, Array<const i64> deltas,
                        int sign) {
  const u32 width = extent(counters, 1);
  const SignedRows table{counters.data(),
                         key_secrets.data(),
                         multipliers.data(),
                         lengths.data(),
                         extent(counters, 0),
                         extent(lengths, 0),
                         static_cast<u32>(std::countr_zero(width))};
  require(width > 1 && std::has_single_bit(width) && key_secrets.size() == 4 &&
              multipliers.size() == table.rows && table.prefix_rows < table.rows &&
              all(
                  lengths, [](u64 length) { return length > 0 && length <= 64; }),
          "the counters have no valid shape");
  const Keys keys = checked_keys(ids, text, deltas);
  nb::gil_scoped_release released;
  add_signed(table, keys, sign);
}

std::size_t combine_recent(Array<const u64, 2> ids, Array<const u64, 2> text,
                           Array<const i64> deltas, Array<u64, 2> kept_ids, Array<u64, 2> kept_text,
                           Array<i64> sums) {
  const Keys keys = checked_keys(ids, text, deltas);
  require(keys.size < u64{1} << 32 && sums.size() > keys.size &&
              kept_ids.size() == sums.size() * keys.id_words &&
              kept_text.size() == sums.size() * keys.text_limbs,
          "the outputs do not fit the batch");
  u64 *const id_out = kept_ids.data(), *const text_out = kept_text.data();
  i64* const sum_out = sums.data();
  u32 size = 0;  // of a type that no output can alias
  nb::gil_scoped_release released;
  // The place of each key waits in the room for its id, which is filled in from the back.
  RecentKeys(keys).combine(1, [&size, id_out, sum_out](Update update) {
    id_out[size] = update.key;
    sum_out[size] = update.delta;
    size += update.delta != 0;
  });
  for (std::size_t i = size; i--;) {
    const std::size_t place = id_out[i];
    for (u32 word = 0; word < keys.id_words; ++word)
      id_out[i * keys.id_words + word] = keys.ids[place * keys.id_words + word];
    for (u32 limb = 0; limb < keys.text_limbs; ++limb)
      text_out[i * keys.text_limbs + limb] = keys.text[place * keys.text_limbs + limb];
  }
  return size;
}

}  // namespace

void bind_counting(nb::module_& module) {
  module.def("add_occupancy", &add_to_occupancy);
  module.def("merge_occupancy", &merge_into_occupancy);
  module.def("add_signed", &add_to_signed_rows);
  module.def("combine_recent", &combine_recent);
}

}  // namespace turnstile::counters
