#include "kernels/stepping/subspace.hpp"

#include <algorithm>
#include <cmath>

namespace qhl {
namespace {

class MapBuilder {
 public:
  using PlaceOf = std::function<std::uint32_t(std::uint32_t label)>;

  MapBuilder(const SubspaceRecipe& recipe, const SubspaceRecipe::RowOf& row_of)
      : recipe_(&recipe), row_of_(&row_of) {}

  void add_row(std::uint32_t label, const PlaceOf& place_of) {
    if (!*row_of_) return;
    MatrixRow row;
    (*row_of_)(label, row);
    append(row.real, place_of, map_.whole.real);
    if (!recipe_->complex) return;
    // The diagonal has slots of its own, even where it is 0, since an integrator may shift it.
    map_.diagonal.push_back(slot_for(std::exchange(row.imaginary[label], {}), true));
    map_.whole.imaginary.entries.push_back({place_of(label), map_.diagonal.back()});
    append(row.imaginary, place_of, map_.whole.imaginary);
  }

  LinearMap build() && {
    const std::vector<std::uint32_t> numbers = number_slots();
    for (std::uint32_t& slot : map_.diagonal) slot = numbers[slot];
    map_.channel_norms.resize(map_.channels.size());
    finish(numbers, map_.whole.real, map_.varying.real);
    finish(numbers, map_.whole.imaginary, map_.varying.imaginary);
    return std::move(map_);
  }

 private:
  std::uint32_t slot_for(const Affine& value, bool diagonal) {
    const auto next = static_cast<std::uint32_t>(slots_.size());
    return slots_.try_emplace({value, diagonal}, next).first->second;
  }

  void append(const std::map<std::uint32_t, Affine>& entries, const PlaceOf& place_of,
              LinearMap::Matrix& matrix) {
    for (const auto& [label, value] : entries) {
      if (!value.is_zero()) matrix.entries.push_back({place_of(label), slot_for(value, false)});
    }
    matrix.starts.push_back(static_cast<std::uint32_t>(matrix.entries.size()));
  }

  // Splits the slots into their parts, and returns their final numbers.
  std::vector<std::uint32_t> number_slots() {
    std::vector<std::uint32_t> numbers(slots_.size());
    std::map<std::size_t, std::size_t> channels;
    const auto varies = [&](const Affine::Share& share) {
      return recipe_->tape->varies(share.row);
    };
    for (const bool varying : {true, false}) {
      for (const auto& [key, number] : slots_) {
        if (std::ranges::any_of(key.first.shares, varies) != varying) continue;
        numbers[number] = static_cast<std::uint32_t>(map_.steady_slots.size());
        std::erase_if(map_.steady_slots.emplace_back(key.first).shares, varies);
        if (!varying) continue;
        Affine& part = map_.varying_slots.emplace_back();
        for (const Affine::Share& share : key.first.shares) {
          if (!varies(share)) continue;
          const auto [channel, is_new] = channels.emplace(share.row, channels.size());
          if (is_new) map_.channels.push_back(share.row);
          part.shares.push_back({channel->second, share.weight});
        }
      }
    }
    return numbers;
  }

  void finish(const std::vector<std::uint32_t>& numbers, LinearMap::Matrix& matrix,
              LinearMap::Matrix& varying) {
    std::vector<double> largest(map_.channels.size());
    for (std::size_t row = 0; row + 1 < matrix.starts.size(); ++row) {
      std::vector<double> sums(largest.size());
      for (std::size_t e = matrix.starts[row]; e < matrix.starts[row + 1]; ++e) {
        const std::uint32_t slot = matrix.entries[e].slot = numbers[matrix.entries[e].slot];
        if (slot >= map_.varying_slots.size()) continue;
        varying.entries.push_back(matrix.entries[e]);
        for (const auto& [channel, weight] : map_.varying_slots[slot].shares)
          largest[channel] = std::max(largest[channel], sums[channel] += std::abs(weight));
      }
      varying.starts.push_back(static_cast<std::uint32_t>(varying.entries.size()));
    }
    for (std::size_t c = 0; c < largest.size(); ++c) map_.channel_norms[c] += largest[c];
  }

  const SubspaceRecipe* recipe_;
  const SubspaceRecipe::RowOf* row_of_;
  std::map<std::pair<Affine, bool>, std::uint32_t> slots_;
  LinearMap map_;
};

}  // namespace

Subspace build_subspace(const SubspaceRecipe& recipe) {
  Subspace space;
  space.places.assign(recipe.labels, Subspace::kAbsent);
  const MapBuilder::PlaceOf place_of = [&](std::uint32_t label) {
    if (space.places[label] == Subspace::kAbsent) {
      space.places[label] = static_cast<std::uint32_t>(space.labels.size());
      space.labels.push_back(label);
    }
    return space.places[label];
  };
  for (const std::uint32_t seed : recipe.seeds) place_of(seed);
  std::array maps = {MapBuilder(recipe, recipe.before), MapBuilder(recipe, recipe.drive),
                     MapBuilder(recipe, recipe.undo), MapBuilder(recipe, recipe.after)};
  // The list grows while it is read.
  for (std::size_t next = 0; next < space.labels.size(); ++next) {
    const std::uint32_t label = space.labels[next];
    for (MapBuilder& map : maps) map.add_row(label, place_of);
    for (const std::uint32_t flip : recipe.flips) place_of(label ^ flip);
  }
  space.before = std::move(maps[0]).build();
  space.drive = std::move(maps[1]).build();
  space.undo = std::move(maps[2]).build();
  space.after = std::move(maps[3]).build();
  return space;
}

}  // namespace qhl
