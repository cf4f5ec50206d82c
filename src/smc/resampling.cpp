#include "smc/resampling.hpp"

#include <algorithm>

#include "smc/block_arithmetic.hpp"

namespace qhl {
namespace {

// Small enough to bound the memory in flight, and to keep every count within an int.
constexpr std::size_t kParcelDoubles = std::size_t{1} << 15;

// Fills this rank's slots from its own particles and from parcels. A parcel is a first slot,
// followed by a count and the parameters for each survivor.
class Resampler {
 public:
  Resampler(const Cloud& cloud, const Comb& comb, std::uint64_t weight_before, Rows& next)
      : cloud_(&cloud),
        comb_(&comb),
        next_(&next),
        begin_(cloud.shard().begin()),
        weight_(weight_before),
        slot_(comb.slots_below(weight_before)),
        reach_(slot_),
        exchange_(cloud.ranks(), [this](std::span<const double> parcel) { unpack(parcel); }) {}

  // Serves the slots from slot_ to `end`, in order.
  void serve(std::uint64_t end) {
    const Shard& shard = cloud_->shard();
    while (slot_ < end) {
      const int owner = shard.owner(slot_);
      const std::uint64_t last = std::min(end, shard.of(owner).end());
      owner == shard.rank ? keep(last) : send(owner, last);
    }
    if (shard.ranks > 1) exchange_.finish([&] { return filled_ == cloud_->size(); });
  }

 private:
  // The particle that fills slot_. Its copies end at reach_.
  std::size_t ancestor() {
    while (reach_ <= slot_)
      reach_ = comb_->slots_below(weight_ += integer_weight(cloud_->weights()[taken_++]));
    return taken_ - 1;
  }

  [[nodiscard]] double* place(std::uint64_t slot) const {
    const std::size_t i = slot - begin_;
    return next_->data() + i / kBlock * cloud_->dimension() * kBlock + i % kBlock;
  }

  void keep(std::uint64_t end) {
    filled_ += end - slot_;
    while (slot_ < end) {
      if (slot_ % kBlock == 0 && slot_ + kBlock <= end) {
        keep_block();
        continue;
      }
      const double* from = cloud_->particle(ancestor());
      double* to = place(slot_++);
      for (std::size_t p = 0; p < cloud_->dimension(); ++p) to[p * kBlock] = from[p * kBlock];
    }
  }

  // Marks the slot at which each particle's copies would begin; a later particle overwrites one
  // that has none. A running maximum then fills the gaps, all without unpredictable branches.
  void keep_block() {
    std::array<std::int64_t, kBlock> offsets{};
    const double* origin = cloud_->block(0);
    offsets[0] = cloud_->particle(ancestor()) - origin;
    const double* weights = cloud_->weights().data();
    const Comb comb = *comb_;
    const std::size_t stride = (cloud_->dimension() - 1) * kBlock;
    std::uint64_t weight = weight_;
    std::size_t particle = taken_;
    std::uint64_t start = reach_ - slot_;
    for (; start < kBlock; ++particle) {
      offsets[start] = static_cast<std::int64_t>(particle + particle / kBlock * stride);
      start = comb.slots_below(weight += integer_weight(weights[particle])) - slot_;
    }
    for (std::size_t i = 1; i < kBlock; ++i) offsets[i] = std::max(offsets[i], offsets[i - 1]);
    gather_block(origin, offsets.data(), cloud_->dimension(), place(slot_));
    weight_ = weight;
    taken_ = particle;
    reach_ = slot_ + start;
    slot_ += kBlock;
  }

  void send(int owner, std::uint64_t end) {
    while (slot_ < end) {
      std::vector<double> parcel = {static_cast<double>(slot_)};
      while (slot_ < end && parcel.size() < kParcelDoubles) {
        const double* from = cloud_->particle(ancestor());
        const std::uint64_t copies = std::min(reach_, end) - slot_;
        parcel.push_back(static_cast<double>(copies));
        for (std::size_t p = 0; p < cloud_->dimension(); ++p) parcel.push_back(from[p * kBlock]);
        slot_ += copies;
      }
      exchange_.send(owner, std::move(parcel));
    }
  }

  void unpack(std::span<const double> parcel) {
    auto slot = static_cast<std::uint64_t>(parcel[0]);
    for (std::size_t at = 1; at < parcel.size(); at += 1 + cloud_->dimension()) {
      const auto copies = static_cast<std::uint64_t>(parcel[at]);
      filled_ += copies;
      for (std::uint64_t copy = 0; copy < copies; ++copy) {
        double* to = place(slot++);
        for (std::size_t p = 0; p < cloud_->dimension(); ++p) to[p * kBlock] = parcel[at + 1 + p];
      }
    }
  }

  const Cloud* cloud_;
  const Comb* comb_;
  Rows* next_;
  std::uint64_t begin_;
  std::uint64_t weight_;  // cumulative, over the particles taken and those of lower ranks
  std::size_t taken_ = 0;
  std::uint64_t slot_;
  std::uint64_t reach_;
  std::uint64_t filled_ = 0;
  Exchange exchange_;
};

}  // namespace

Comb::Comb(std::uint64_t total_weight, std::uint64_t slots, RandomKey key)
    : slots_(slots),
      spacing_(total_weight / slots),
      offset_(RandomStream(key).below(spacing_)),
      density_(1 / static_cast<double>(spacing_)) {}

void resample(Cloud& cloud, RandomKey key, Rows& spare) {
  std::uint64_t own = 0;
  for (const double weight : cloud.weights()) own += integer_weight(weight);
  const std::uint64_t before = cloud.ranks().sum_before(own);
  const Comb comb(cloud.ranks().sum(own), cloud.total(), key);
  spare.resize(cloud.blocks() * cloud.dimension() * kBlock);
  Resampler(cloud, comb, before, spare).serve(comb.slots_below(before + own));
  cloud.swap_particles(spare);
  cloud.pad();
  cloud.equalise_weights();
}

}  // namespace qhl
