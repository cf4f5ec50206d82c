#include "io/result/hdf5.hpp"

#include <hdf5.h>
#include <hdf5_hl.h>

#include <algorithm>
#include <cmath>
#include <cstring>
#include <numeric>

#include "base/error.hpp"

namespace qhl::hdf5 {
namespace {

using Shape = std::vector<hsize_t>;

constexpr hsize_t kChunkBytes = 1 << 20;

// The innermost entry of HDF5's error stack, or the system's message where it quotes one.
std::string cause() {
  std::string text = "HDF5 gave no cause";
  H5Ewalk2(
      H5E_DEFAULT, H5E_WALK_DOWNWARD,
      [](unsigned /*depth*/, const H5E_error2_t* error, void* out) {
        if (error->desc != nullptr && !static_cast<std::string*>(out)->starts_with('\n')) {
          const std::string_view said = error->desc;
          constexpr std::string_view kMark = "error message = '";
          const std::size_t mark = said.find(kMark);
          const std::string_view rest =
              mark == std::string_view::npos ? "" : said.substr(mark + kMark.size());
          *static_cast<std::string*>(out) =
              rest.empty() ? std::string(said)
                           : '\n' + std::string(rest.substr(0, rest.find('\'')));
        }
        return 0;
      },
      &text);
  return text.starts_with('\n') ? text.substr(1) : text;
}

template <typename Code>
Code check(Code code) {
  if (code < 0) fail(Fault::io, "{}", cause());
  return code;
}

void start_library() {
  // After a failed write, HDF5 1.10 crashes when it tries the same file again at exit.
  H5dont_atexit();
  H5Eset_auto2(H5E_DEFAULT, nullptr, nullptr);
}

Handle access_list() {
  start_library();
  Handle list(H5Pcreate(H5P_FILE_ACCESS));
  // Files are replaced by renaming and never changed, and locks fail on some network file systems.
  check(H5Pset_file_locking(list.id(), false, true));
  // Without a cache, a full disk shows in the write itself and not when a dataset is closed.
  check(H5Pset_cache(list.id(), 0, 0, 0, 0));
  return list;
}

Handle text_type(std::size_t length) {
  Handle type(H5Tcopy(H5T_C_S1));
  check(H5Tset_size(type.id(), length));
  check(H5Tset_cset(type.id(), H5T_CSET_UTF8));
  if (length != H5T_VARIABLE) check(H5Tset_strpad(type.id(), H5T_STR_NULLPAD));
  return type;
}

template <typename T>
hid_t number_type() {
  return std::is_same_v<T, double> ? H5T_NATIVE_DOUBLE : H5T_NATIVE_INT64;
}

Shape shape_of(const Handle& dataset) {
  const Handle space(H5Dget_space(dataset.id()));
  Shape shape(check(H5Sget_simple_extent_ndims(space.id())));
  check(H5Sget_simple_extent_dims(space.id(), shape.data(), nullptr));
  return shape;
}

hsize_t product(std::span<const hsize_t> sizes) {
  return std::accumulate(sizes.begin(), sizes.end(), hsize_t{1}, std::multiplies());
}
hsize_t row_size(const Shape& shape) { return product(std::span(shape).subspan(1)); }

Handle create_dataset(const Handle& place, const std::string& name, hid_t type, const Shape& shape,
                      hsize_t piece = 0) {
  const Handle space(H5Screate_simple(static_cast<int>(shape.size()), shape.data(), nullptr));
  const Handle list(H5Pcreate(H5P_DATASET_CREATE));
  check(H5Pset_obj_track_times(list.id(), false));
  if (product(shape) > 0) {
    Shape chunk = shape;
    chunk[0] = std::clamp<hsize_t>(
        piece > 0 ? piece : kChunkBytes / (row_size(shape) * H5Tget_size(type)), 1, shape[0]);
    check(H5Pset_chunk(list.id(), static_cast<int>(chunk.size()), chunk.data()));
    check(H5Pset_fletcher32(list.id()));
  }
  return Handle(
      H5Dcreate2(place.id(), name.c_str(), type, space.id(), H5P_DEFAULT, list.id(), H5P_DEFAULT));
}

Handle write_dataset(const Handle& place, const std::string& name, hid_t type, const Shape& shape,
                     const void* data) {
  Handle dataset = create_dataset(place, name, type, shape);
  if (product(shape) > 0) check(H5Dwrite(dataset.id(), type, H5S_ALL, H5S_ALL, H5P_DEFAULT, data));
  return dataset;
}

void write_attribute(const Handle& place, const std::string& name, hid_t type, const void* data) {
  const Handle space(H5Screate(H5S_SCALAR));
  const Handle attribute(
      H5Acreate2(place.id(), name.c_str(), type, space.id(), H5P_DEFAULT, H5P_DEFAULT));
  check(H5Awrite(attribute.id(), type, data));
}

template <typename T>
Handle write_values(const Handle& place, const std::string& name, const std::vector<T>& values,
                    const Shape& shape) {
  if (values.size() != product(shape))
    fail(Fault::internal, "the dataset {} does not fill its axes", name);
  if constexpr (std::is_same_v<T, std::string>) {
    // Text of fixed length, because HDF5 keeps no checksum of the other kind.
    std::size_t length = 2;  // netCDF takes a length of 1 for a character
    for (const std::string& text : values) length = std::max(length, text.size());
    std::string padded(length * values.size(), '\0');
    for (std::size_t i = 0; i < values.size(); ++i) values[i].copy(&padded[i * length], length);
    Handle dataset = write_dataset(place, name, text_type(length).id(), shape, padded.data());
    // xarray needs this to give text through h5netcdf, and fails on it through netCDF4, which has
    // decoded the text already. As an array of one, it is seen by the first alone.
    const char* encoding = "utf-8";
    const hsize_t one = 1;
    write_attribute(dataset, "_Encoding",
                    Handle(H5Tarray_create2(text_type(H5T_VARIABLE).id(), 1, &one)).id(),
                    &encoding);
    return dataset;
  } else {
    return write_dataset(place, name, number_type<T>(), shape, values.data());
  }
}

Shape shape_of(const std::vector<Axis>& axes) {
  Shape shape;
  for (const Axis& axis : axes) shape.push_back(axis.size);
  return shape;
}

void attach(const Handle& dataset, const std::vector<Axis>& axes) {
  for (unsigned k = 0; k < axes.size(); ++k)
    check(H5DSattach_scale(dataset.id(), axes[k].scale.id(), k));
}

// The dataspaces in memory and in the file of `count` values from the row `first` on.
std::pair<Handle, Handle> select_rows(const Handle& dataset, hsize_t first, hsize_t count) {
  Shape size = shape_of(dataset);
  Shape start(size.size());
  start.at(0) = first;
  size[0] = count / row_size(size);
  Handle in_file(H5Dget_space(dataset.id()));
  check(H5Sselect_hyperslab(in_file.id(), H5S_SELECT_SET, start.data(), nullptr, size.data(),
                            nullptr));
  return {Handle(H5Screate_simple(static_cast<int>(size.size()), size.data(), nullptr)), in_file};
}

}  // namespace

Handle::Handle(std::int64_t id)
    : id_(new std::int64_t(check(id)), [](const std::int64_t* owned) {
        H5Idec_ref(*owned);
        delete owned;
      }) {}

void Writer::create(const std::string& path, const std::function<void(const Writer&)>& fill) {
  const Handle list = access_list();
  // From this version on, the index of a dataset's chunks has checksums too.
  check(H5Pset_libver_bounds(list.id(), H5F_LIBVER_V110, H5F_LIBVER_V110));
  fill_and_close(check(H5Fcreate(path.c_str(), H5F_ACC_TRUNC, H5P_DEFAULT, list.id())), fill);
}

void Writer::modify(const std::string& path, const std::function<void(const Writer&)>& fill) {
  const Handle list = access_list();
  check(H5Pset_libver_bounds(list.id(), H5F_LIBVER_V110, H5F_LIBVER_V110));
  fill_and_close(check(H5Fopen(path.c_str(), H5F_ACC_RDWR, list.id())), fill);
}

Writer Writer::open_group(const std::string& name) const {
  return Writer(Handle(H5Gopen2(place_.id(), name.c_str(), H5P_DEFAULT)));
}

Axis Writer::open_axis(const std::string& name) const {
  const Handle scale(H5Dopen2(place_.id(), name.c_str(), H5P_DEFAULT));
  return {scale, shape_of(scale).at(0)};
}

void Writer::remove(const std::string& name, const std::vector<Axis>& axes) const {
  for (unsigned k = 0; k < axes.size(); ++k) {
    const Handle dataset(H5Dopen2(place_.id(), name.c_str(), H5P_DEFAULT));
    check(H5DSdetach_scale(dataset.id(), axes[k].scale.id(), k));
  }
  check(H5Ldelete(place_.id(), name.c_str(), H5P_DEFAULT));
}

void Writer::fill_and_close(std::int64_t file, const std::function<void(const Writer&)>& fill) {
  try {
    fill(Writer(Handle(H5Gopen2(file, "/", H5P_DEFAULT))));
  } catch (...) {
    H5Fclose(file);
    throw;
  }
  check(H5Fclose(file));
}

Writer Writer::group(const std::string& name) const {
  return Writer(
      Handle(H5Gcreate2(place_.id(), name.c_str(), H5P_DEFAULT, H5P_DEFAULT, H5P_DEFAULT)));
}

void Writer::attribute(const std::string& name, const std::string& text) const {
  const char* data = text.c_str();
  write_attribute(place_, name, text_type(H5T_VARIABLE).id(), &data);
}

void Writer::attribute(const std::string& name, std::int64_t number) const {
  write_attribute(place_, name, H5T_NATIVE_INT64, &number);
}

Axis Writer::bare_axis(const std::string& name, std::uint64_t size) const {
  Axis axis{create_dataset(place_, name, H5T_NATIVE_INT8, {size}), size};
  // The netCDF-4 format's mark of a dimension without coordinates.
  check(H5DSset_scale(
      axis.scale.id(),
      fmt::format("This is a netCDF dimension but not a netCDF variable.{:10}", size).c_str()));
  return axis;
}

template <typename T>
Axis Writer::axis(const std::string& name, const std::vector<T>& labels,
                  const std::string& units) const {
  Axis axis{write_values(place_, name, labels, {labels.size()}), labels.size()};
  check(H5DSset_scale(axis.scale.id(), name.c_str()));
  if (!units.empty()) Writer(axis.scale).attribute("units", units);
  return axis;
}

template <typename T>
void Writer::write(const std::string& name, const std::vector<T>& values,
                   const std::vector<Axis>& axes, const std::string& units) const {
  const Handle dataset = write_values(place_, name, values, shape_of(axes));
  attach(dataset, axes);
  if (!units.empty()) Writer(dataset).attribute("units", units);
}

void Writer::write_text(const std::string& name, const std::string& text) const {
  attach(write_dataset(place_, name, H5T_NATIVE_UINT8, {text.size()}, text.data()),
         {bare_axis(name + "_byte", text.size())});
}

Handle Writer::reserve(const std::string& name, const std::vector<Axis>& axes,
                       std::uint64_t piece) const {
  Handle dataset = create_dataset(place_, name, H5T_NATIVE_DOUBLE, shape_of(axes), piece);
  attach(dataset, axes);
  return dataset;
}

void Writer::link(const std::string& name, const std::vector<Axis>& axes, const std::string& source,
                  std::span<const RowsOfFile> files) const {
  const Shape shape = shape_of(axes);
  const auto rank = static_cast<int>(shape.size());
  const Handle whole(H5Screate_simple(rank, shape.data(), nullptr));
  const Handle list(H5Pcreate(H5P_DATASET_CREATE));
  const double absent = NAN;
  check(H5Pset_fill_value(list.id(), H5T_NATIVE_DOUBLE, &absent));
  check(H5Pset_obj_track_times(list.id(), false));
  for (const auto& [file, first, count] : files) {
    Shape start(shape.size());
    Shape size = shape;
    std::tie(start[0], size[0]) = std::pair(first, count);
    check(H5Sselect_hyperslab(whole.id(), H5S_SELECT_SET, start.data(), nullptr, size.data(),
                              nullptr));
    std::string pattern;  // HDF5 reads the name as a format
    for (const char c : file) pattern.append(c == '%' ? 2 : 1, c);
    const Handle part(H5Screate_simple(rank, size.data(), nullptr));
    check(H5Pset_virtual(list.id(), whole.id(), pattern.c_str(), source.c_str(), part.id()));
  }
  check(H5Sselect_all(whole.id()));
  attach(Handle(H5Dcreate2(place_.id(), name.c_str(), H5T_NATIVE_DOUBLE, whole.id(), H5P_DEFAULT,
                           list.id(), H5P_DEFAULT)),
         axes);
}

void write_rows(const Handle& dataset, std::uint64_t first, std::span<const double> values) {
  const auto [in_memory, in_file] = select_rows(dataset, first, values.size());
  check(H5Dwrite(dataset.id(), H5T_NATIVE_DOUBLE, in_memory.id(), in_file.id(), H5P_DEFAULT,
                 values.data()));
}

Reader::Reader(const std::string& path) {
  const Handle list = access_list();
  file_ = Handle(H5Fopen(path.c_str(), H5F_ACC_RDONLY, list.id()));
}

bool Reader::is_hdf5(const std::string& path) {
  start_library();
  const htri_t answer = H5Fis_hdf5(path.c_str());
  if (answer < 0 && cause() == std::strerror(ESTALE)) check(answer);
  return answer > 0;
}

bool Reader::has(const std::string& path) const {
  const std::size_t slash = path.rfind('/');
  if (slash != std::string::npos && !has(path.substr(0, slash))) return false;
  return check(H5Lexists(file_.id(), path.c_str(), H5P_DEFAULT)) > 0;
}

Handle Reader::open(const std::string& path) const {
  return Handle(H5Dopen2(file_.id(), path.c_str(), H5P_DEFAULT));
}

std::int64_t Reader::attribute(const std::string& name) const {
  if (check(H5Aexists(file_.id(), name.c_str())) == 0) return 0;
  const Handle attribute(H5Aopen(file_.id(), name.c_str(), H5P_DEFAULT));
  std::int64_t number = 0;
  const bool single = H5Sget_simple_extent_npoints(Handle(H5Aget_space(attribute.id())).id()) == 1;
  return single && H5Aread(attribute.id(), H5T_NATIVE_INT64, &number) >= 0 ? number : 0;
}

std::vector<std::uint64_t> Reader::shape(const std::string& path) const {
  const Shape sizes = shape_of(open(path));
  return {sizes.begin(), sizes.end()};
}

template <typename T>
std::vector<T> Reader::read(const std::string& path) const {
  const Handle dataset = open(path);
  std::vector<T> values(product(shape_of(dataset)));
  if (values.empty()) return values;
  if constexpr (std::is_same_v<T, std::string>) {
    const std::size_t length = H5Tget_size(Handle(H5Dget_type(dataset.id())).id());
    std::string padded(length * values.size(), '\0');
    const Handle type = text_type(length);
    check(H5Dread(dataset.id(), type.id(), H5S_ALL, H5S_ALL, H5P_DEFAULT, padded.data()));
    for (std::size_t i = 0; i < values.size(); ++i)
      values[i].assign(&padded[i * length], strnlen(&padded[i * length], length));
  } else {
    check(H5Dread(dataset.id(), number_type<T>(), H5S_ALL, H5S_ALL, H5P_DEFAULT, values.data()));
  }
  return values;
}

std::string Reader::read_text(const std::string& path) const {
  const Handle dataset = open(path);
  std::string text(product(shape_of(dataset)), '\0');
  if (!text.empty())
    check(H5Dread(dataset.id(), H5T_NATIVE_UINT8, H5S_ALL, H5S_ALL, H5P_DEFAULT, text.data()));
  return text;
}

void Reader::read_rows(const std::string& path, std::uint64_t first,
                       std::span<double> values) const {
  const Handle dataset = open(path);
  const auto [in_memory, in_file] = select_rows(dataset, first, values.size());
  check(H5Dread(dataset.id(), H5T_NATIVE_DOUBLE, in_memory.id(), in_file.id(), H5P_DEFAULT,
                values.data()));
}

void Reader::verify(const std::string& group) const {
  H5G_info_t info{};
  check(H5Gget_info_by_name(file_.id(), group.c_str(), &info, H5P_DEFAULT));
  for (hsize_t k = 0; k < info.nlinks; ++k) {
    std::array<char, 256> name{};
    check(H5Lget_name_by_idx(file_.id(), group.c_str(), H5_INDEX_NAME, H5_ITER_INC, k, name.data(),
                             name.size(), H5P_DEFAULT));
    const Handle object(H5Oopen(file_.id(), (group + '/' + name.data()).c_str(), H5P_DEFAULT));
    if (H5Iget_type(object.id()) != H5I_DATASET || H5Dget_storage_size(object.id()) == 0) continue;
    const Handle type(H5Dget_type(object.id()));
    const Shape shape = shape_of(object);
    if (shape.empty() || H5Tis_variable_str(type.id()) > 0) continue;  // not written by us
    const hsize_t row_bytes = row_size(shape) * H5Tget_size(type.id());
    const hsize_t piece = std::max<hsize_t>(1, 8 * kChunkBytes / row_bytes);
    std::vector<char> buffer(std::min(piece, shape[0]) * row_bytes);
    for (hsize_t first = 0; first < shape[0]; first += piece) {
      const auto [in_memory, in_file] =
          select_rows(object, first, std::min(piece, shape[0] - first) * row_size(shape));
      check(H5Dread(object.id(), type.id(), in_memory.id(), in_file.id(), H5P_DEFAULT,
                    buffer.data()));
    }
  }
}

template Axis Writer::axis(const std::string&, const std::vector<double>&,
                           const std::string&) const;
template Axis Writer::axis(const std::string&, const std::vector<std::int64_t>&,
                           const std::string&) const;
template Axis Writer::axis(const std::string&, const std::vector<std::string>&,
                           const std::string&) const;
template void Writer::write(const std::string&, const std::vector<double>&,
                            const std::vector<Axis>&, const std::string&) const;
template void Writer::write(const std::string&, const std::vector<std::int64_t>&,
                            const std::vector<Axis>&, const std::string&) const;
template void Writer::write(const std::string&, const std::vector<std::string>&,
                            const std::vector<Axis>&, const std::string&) const;
template std::vector<double> Reader::read(const std::string&) const;
template std::vector<std::int64_t> Reader::read(const std::string&) const;
template std::vector<std::string> Reader::read(const std::string&) const;

}  // namespace qhl::hdf5
