#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <span>
#include <string>
#include <vector>

// The little of HDF5 that result files need. Every failure is an Error of Fault::io with the cause.
namespace qhl::hdf5 {

/// Owns an identifier of any kind. Copies share it.
class Handle {
 public:
  Handle() = default;
  explicit Handle(std::int64_t id);
  [[nodiscard]] std::int64_t id() const { return *id_; }

 private:
  std::shared_ptr<const std::int64_t> id_;
};

/// A named axis: a dimension scale, which xarray needs on every axis.
struct Axis {
  Handle scale;
  std::uint64_t size = 0;
};

/// Consecutive rows of an array, which another file holds.
struct RowsOfFile {
  std::string file;  ///< Relative to the folder of the one that refers to it.
  std::uint64_t first;
  std::uint64_t count;
};

/// A file or a group that is being written. All data carry checksums.
class Writer {
 public:
  /// Creates the file, lets `fill` write it, and closes it.
  static void create(const std::string& path, const std::function<void(const Writer&)>& fill);

  /// The same for a file that exists.
  static void modify(const std::string& path, const std::function<void(const Writer&)>& fill);

  /// A group or an axis that exists, and the removal of a dataset that has these axes, or of a
  /// group.
  [[nodiscard]] Writer open_group(const std::string& name) const;
  [[nodiscard]] Axis open_axis(const std::string& name) const;
  void remove(const std::string& name, const std::vector<Axis>& axes) const;

  [[nodiscard]] Writer group(const std::string& name) const;
  void attribute(const std::string& name, const std::string& text) const;
  void attribute(const std::string& name, std::int64_t number) const;

  /// An axis that only counts, and takes no space.
  [[nodiscard]] Axis bare_axis(const std::string& name, std::uint64_t size) const;
  /// An axis with a value, double or std::int64_t or std::string, at each position.
  template <typename T>
  [[nodiscard]] Axis axis(const std::string& name, const std::vector<T>& labels,
                          const std::string& units = "") const;

  /// T is double, std::int64_t or std::string.
  template <typename T>
  void write(const std::string& name, const std::vector<T>& values, const std::vector<Axis>& axes,
             const std::string& units = "") const;
  void write_text(const std::string& name, const std::string& text) const;
  /// An array of doubles to be filled by write_rows(), best `piece` rows at a time.
  [[nodiscard]] Handle reserve(const std::string& name, const std::vector<Axis>& axes,
                               std::uint64_t piece) const;
  /// An array whose rows are those of the dataset `source` in each file in turn. Where one is not
  /// found, other programs read NaN.
  void link(const std::string& name, const std::vector<Axis>& axes, const std::string& source,
            std::span<const RowsOfFile> files) const;

 private:
  static void fill_and_close(std::int64_t file, const std::function<void(const Writer&)>& fill);
  explicit Writer(Handle place) : place_(std::move(place)) {}
  Handle place_;
};

void write_rows(const Handle& dataset, std::uint64_t first, std::span<const double> values);

class Reader {
 public:
  explicit Reader(const std::string& path);
  static bool is_hdf5(const std::string& path);

  [[nodiscard]] bool has(const std::string& path) const;
  /// A whole number on the root; 0 if there is none.
  [[nodiscard]] std::int64_t attribute(const std::string& name) const;
  [[nodiscard]] std::vector<std::uint64_t> shape(const std::string& path) const;
  template <typename T>
  [[nodiscard]] std::vector<T> read(const std::string& path) const;
  [[nodiscard]] std::string read_text(const std::string& path) const;
  void read_rows(const std::string& path, std::uint64_t first, std::span<double> values) const;
  /// Reads all numbers and text in the group, in bounded memory, so that their checksums are
  /// tested.
  void verify(const std::string& group) const;

 private:
  [[nodiscard]] Handle open(const std::string& path) const;
  Handle file_;
};

}  // namespace qhl::hdf5
