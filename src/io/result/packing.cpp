#include <filesystem>

#include "base/error.hpp"
#include "io/result/shards.hpp"
#include "io/result_file.hpp"

namespace qhl {
namespace {

void take_in(const Shards& shards, const hdf5::Writer& root, const std::string& name,
             const std::string& columns) {
  const hdf5::Writer group = root.open_group(name);
  const std::vector<hdf5::Axis> axes = {group.open_axis("particle"), group.open_axis(columns)};
  group.remove("particles", axes);
  group.remove("weights", {axes[0]});
  const std::uint64_t rows = piece_size(axes[1].size);
  const hdf5::Handle particles = group.reserve("particles", axes, rows);
  const hdf5::Handle weights = group.reserve("weights", {axes[0]}, rows);
  for_pieces_of(0, axes[0].size, axes[1].size, [&](const Piece& piece) {
    shards.read(name, piece);
    hdf5::write_rows(particles, piece.first, piece.particles);
    hdf5::write_rows(weights, piece.first, piece.weights);
  });
}

}  // namespace

void ResultFile::pack_into(const OutputFile* output) const {
  const bool has_notes = note_rows() > 0;
  ranks_.on_root([&] {
    ShardLedger ledger(output->path());
    output->replace([&](const std::string& temporary) {
      namespace fs = std::filesystem;
      std::error_code failure;
      if (fs::copy_file(path_, temporary, failure))
        fs::permissions(temporary, fs::perms::owner_write, fs::perm_options::add, failure);
      if (failure) fail(Fault::io, "{}", failure.message());
      if (!shards_) return;
      if (hdf5::Reader(temporary).read_text("shards/token") != shards_->token)
        fail(Fault::io, "a running job has replaced {}; try again", path_);
      hdf5::Writer::modify(temporary, [&](const hdf5::Writer& root) {
        take_in(*shards_, root, "posterior", "parameter");
        if (has_notes) take_in(*shards_, root, "notes", "row");
        root.remove("shards", {});
      });
    });
    ledger.commit(false);
  });
}

}  // namespace qhl
