#include "io/result/shards.hpp"

#include <algorithm>
#include <filesystem>

#include "base/error.hpp"
#include "io/output_file.hpp"

namespace qhl {
namespace {

std::vector<std::int64_t> place_of(std::uint64_t first, std::uint64_t count) {
  return {static_cast<std::int64_t>(first), static_cast<std::int64_t>(count)};
}

void write_share(const hdf5::Writer& group, const Cloud& cloud) {
  const std::uint64_t first = cloud.shard().begin();
  const std::uint64_t rows = piece_size(cloud.dimension());
  const hdf5::Axis particle = group.bare_axis("particle", cloud.size());
  const hdf5::Handle particles =
      group.reserve("particles", {particle, group.bare_axis("row", cloud.dimension())}, rows);
  const hdf5::Handle weights = group.reserve("weights", {particle}, rows);
  for_pieces_of(first, cloud.size(), cloud.dimension(), [&](const Piece& piece) {
    copy_from(cloud, piece);
    hdf5::write_rows(particles, piece.first - first, piece.particles);
    hdf5::write_rows(weights, piece.first - first, piece.weights);
  });
}

void write_own_file(const std::string& path, const std::string& token,
                    std::span<const NamedCloud> clouds) {
  try {
    hdf5::Writer::create(path, [&](const hdf5::Writer& root) {
      const hdf5::Writer save = root.group(token);
      const Shard& shard = clouds[0].second->shard();
      save.write("place", place_of(shard.begin(), shard.size()),
                 {save.bare_axis("first_and_count", 2)});
      for (const auto& [name, cloud] : clouds) write_share(save.group(name), *cloud);
    });
    flush_file(path);
  } catch (const Error&) {
    std::error_code ignored;  // HDF5 may keep a failed file open, so its space is freed first
    std::filesystem::resize_file(path, 0, ignored);
    throw;
  }
  flush_folder_of(path);
}

template <typename Action>
void with_shard(const Shards& shards, const hdf5::RowsOfFile& part, const Action& action) {
  located("its shard " + part.file, [&] {
    const std::string path = std::filesystem::path(shards.folder) / part.file;
    if (!path_exists(path))
      fail(Fault::io,
           "it is missing; a result that is copied or moved needs its shards, unless `qhl pack` "
           "has joined them");
    const hdf5::Reader reader(path);
    if (!reader.has(shards.token) ||
        reader.read<std::int64_t>(shards.token + "/place") != place_of(part.first, part.count))
      fail(Fault::io, "it belongs to another save or another rank");
    action(reader);
  });
}

}  // namespace

void Shards::describe(const hdf5::Writer& root) const {
  const hdf5::Writer group = root.group("shards");
  std::vector<std::string> names;
  std::vector<std::int64_t> counts;
  for (const hdf5::RowsOfFile& part : files) {
    names.push_back(part.file);
    counts.push_back(static_cast<std::int64_t>(part.count));
  }
  const hdf5::Axis shard = group.bare_axis("shard", files.size());
  group.write_text("token", token);
  group.write("file", names, {shard});
  group.write("count", counts, {shard});
}

void Shards::link(const hdf5::Writer& group, const std::string& name,
                  const std::vector<hdf5::Axis>& axes) const {
  group.link("particles", axes, fmt::format("{}/{}/particles", token, name), files);
  group.link("weights", {axes[0]}, fmt::format("{}/{}/weights", token, name), files);
}

void Shards::verify(const Communicator& ranks) const {
  ranks.agree([&] {
    for (std::size_t k = ranks.rank(); k < files.size(); k += ranks.size()) {
      with_shard(*this, files[k], [&](const hdf5::Reader& reader) {
        reader.verify(token + "/posterior");
        if (reader.has(token + "/notes")) reader.verify(token + "/notes");
      });
    }
  });
}

void Shards::read(const std::string& group, const Piece& piece) const {
  const std::uint64_t end = piece.first + piece.weights.size();
  const std::size_t d = piece.particles.size() / piece.weights.size();
  if (files.empty() || end > files.back().first + files.back().count)
    fail(Fault::io, "its shards hold too few particles");
  for (const hdf5::RowsOfFile& part : files) {
    const std::uint64_t from = std::max(piece.first, part.first);
    const std::uint64_t to = std::min(end, part.first + part.count);
    if (from >= to) continue;
    with_shard(*this, part, [&](const hdf5::Reader& reader) {
      const std::string stem = token + '/' + group;
      reader.read_rows(stem + "/particles", from - part.first,
                       piece.particles.subspan((from - piece.first) * d, (to - from) * d));
      reader.read_rows(stem + "/weights", from - part.first,
                       piece.weights.subspan(from - piece.first, to - from));
    });
  }
}

std::optional<Shards> write_shards(const std::string& path, ShardLedger* ledger,
                                   std::span<const NamedCloud> clouds) {
  const Communicator& ranks = clouds[0].second->ranks();
  const Shard& shard = clouds[0].second->shard();
  const std::string given = ranks.from_root([&] { return path; });
  const std::filesystem::path main =
      ranks.from_root([&] { return std::filesystem::absolute(path).string(); });
  Shards shards{main.parent_path(), ranks.from_root([&] { return ledger->open(); }), {}};
  const std::string folder = ShardLedger::folder_of(main.filename()) + '/' + shards.token;
  if (ranks.max(path_exists(shards.folder + '/' + folder) ? 0.0 : 1.0) > 0) return std::nullopt;
  const auto file_of = [&](int rank) { return fmt::format("{}/{}.h5", folder, rank); };
  for (int rank = 0; rank < ranks.size(); ++rank) {
    if (const Shard other = shard.of(rank); other.size() > 0)
      shards.files.push_back({file_of(rank), other.begin(), other.size()});
  }
  ranks.agree([&] {
    try {
      if (shard.size() > 0)
        write_own_file(shards.folder + '/' + file_of(ranks.rank()), shards.token, clouds);
    } catch (const Error& error) {
      fail(Fault::io, "cannot write {}: the shard of rank {}: {}{}", given, ranks.rank(),
           error.what(), path_exists(main) ? "; its earlier contents are whole" : "");
    }
  });
  return shards;
}

}  // namespace qhl
