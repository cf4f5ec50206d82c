#include "io/result/particle_stream.hpp"

namespace qhl {
namespace {

// Calls visit(owner, piece, whole buffer) for this rank's pieces, and on rank 0 for everyone's.
// Pieces end at multiples of the piece size, where the file's chunks do.
template <typename Visit>
void for_pieces(const Cloud& cloud, const Visit& visit) {
  const std::size_t d = cloud.dimension();
  const std::uint64_t size = piece_size(d);
  const Shard& shard = cloud.shard();
  const std::uint64_t end = shard.rank == 0 ? shard.total : shard.end();
  std::vector<double> buffer(std::min(size, shard.total) * (d + 1));
  for (std::uint64_t first = shard.begin(); first < end;) {
    const int owner = shard.owner(first);
    const std::size_t count = std::min(shard.of(owner).end(), (first / size + 1) * size) - first;
    const std::span<double> whole(buffer.data(), count * (d + 1));
    visit(owner, Piece{first, whole.first(count * d), whole.last(count)}, whole);
    first += count;
  }
}

}  // namespace

std::uint64_t piece_size(std::size_t dimension) {
  return std::max<std::uint64_t>(1, 1024 / dimension) * kBlock;
}

void for_pieces_of(std::uint64_t first, std::uint64_t count, std::size_t dimension,
                   const std::function<void(const Piece&)>& visit) {
  const std::uint64_t size = std::min(count, piece_size(dimension));
  std::vector<double> particles(size * dimension);
  std::vector<double> weights(size);
  for (std::uint64_t done = 0; done < count; done += size) {
    const std::uint64_t own = std::min(size, count - done);
    visit({first + done, {particles.data(), own * dimension}, {weights.data(), own}});
  }
}

void copy_from(const Cloud& cloud, const Piece& piece) {
  const std::size_t d = cloud.dimension();
  const std::uint64_t start = piece.first - cloud.shard().begin();
  for (std::size_t i = 0; i < piece.weights.size(); ++i) {
    const double* particle = cloud.particle(start + i);
    for (std::size_t p = 0; p < d; ++p) piece.particles[i * d + p] = particle[p * kBlock];
    piece.weights[i] = cloud.weights()[start + i];
  }
}

void copy_into(Cloud& cloud, const Piece& piece) {
  const std::size_t d = cloud.dimension();
  const std::uint64_t start = piece.first - cloud.shard().begin();
  for (std::size_t i = 0; i < piece.weights.size(); ++i) {
    double* particle = cloud.particle(start + i);
    for (std::size_t p = 0; p < d; ++p) particle[p * kBlock] = piece.particles[i * d + p];
    cloud.weights()[start + i] = piece.weights[i];
  }
}

void collect_particles(const Cloud& cloud, const std::function<void(const Piece&)>& use) {
  const Communicator& ranks = cloud.ranks();
  for_pieces(cloud, [&](int owner, const Piece& piece, std::span<double> whole) {
    owner == ranks.rank() ? copy_from(cloud, piece) : ranks.receive(owner, whole);
    ranks.is_root() ? use(piece) : ranks.send(0, whole);
  });
}

void distribute_particles(Cloud& cloud, const std::function<void(const Piece&)>& fill) {
  const Communicator& ranks = cloud.ranks();
  for_pieces(cloud, [&](int owner, const Piece& piece, std::span<double> whole) {
    ranks.is_root() ? fill(piece) : ranks.receive(0, whole);
    owner == ranks.rank() ? copy_into(cloud, piece) : ranks.send(owner, whole);
  });
  cloud.pad();
}

}  // namespace qhl
