#include "io/text_file.hpp"

#include <iconv.h>
#include <sys/stat.h>
#include <zlib.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <cstdint>
#include <cstdio>
#include <memory>
#include <optional>
#include <system_error>

#include "base/error.hpp"

namespace qhl {
namespace {

using namespace std::string_view_literals;

constexpr std::string_view kUtf8Mark = "\xEF\xBB\xBF";

constexpr std::string_view kGzipMark = "\x1F\x8B";

struct Signature {
  std::string_view start;
  const char* meaning;
};

// UTF-32LE comes first because its mark begins with that of UTF-16LE.
constexpr std::array<Signature, 4> kByteOrderMarks = {{{"\xFF\xFE\0\0"sv, "UTF-32LE"},
                                                       {"\0\0\xFE\xFF"sv, "UTF-32BE"},
                                                       {"\xFF\xFE", "UTF-16LE"},
                                                       {"\xFE\xFF", "UTF-16BE"}}};

constexpr std::array<Signature, 5> kBinaryFormats = {
    {{"PK\x03\x04", "a workbook or a zip archive; save the sheet as CSV"},
     {"\xD0\xCF\x11\xE0", "an Excel workbook; save the sheet as CSV"},
     {kGzipMark, "compressed with gzip twice; unpack it first"},
     {"\x89HDF", "an HDF5 file"},
     {"\x93NUMPY", "a NumPy array; save it as CSV"}}};

class Converter {
 public:
  Converter(const char* from, const char* to) : handle_(iconv_open(to, from)) {
    if (reinterpret_cast<std::intptr_t>(handle_) == -1) {
      fail(Fault::io, "this system's iconv cannot convert {} to {}", from, to);
    }
  }
  Converter(const Converter&) = delete;
  Converter& operator=(const Converter&) = delete;
  ~Converter() { iconv_close(handle_); }

  /// Appends to `output` up to the first invalid byte, and returns what is left of `input`.
  std::string_view convert(std::string_view input, std::string& output) {
    char* next = const_cast<char*>(input.data());
    std::size_t left = input.size();
    for (bool full = true; full && left > 0;) {
      char* end = buffer_.data();
      std::size_t room = buffer_.size();
      full = iconv(handle_, &next, &left, &end, &room) == SIZE_MAX && errno == E2BIG;
      output.append(buffer_.data(), end);
    }
    return {next, left};
  }

 private:
  iconv_t handle_;
  std::vector<char> buffer_ = std::vector<char>(std::size_t{1} << 16);
};

std::size_t line_after(std::string_view text) {
  return 1 + static_cast<std::size_t>(std::count(text.begin(), text.end(), '\n'));
}

bool is_ascii(std::string_view text) {
  return std::none_of(text.begin(), text.end(), [](char c) { return (c & 0x80) != 0; });
}

// UTF-16 without a mark shows itself by the zero half of each ASCII character.
std::optional<Signature> wide_encoding(std::string_view bytes) {
  for (const Signature& mark : kByteOrderMarks) {
    if (bytes.starts_with(mark.start)) return mark;
  }
  if (bytes.size() < 4) return std::nullopt;
  const auto zero = [&](std::size_t i) { return bytes[i] == '\0'; };
  if (!zero(0) && zero(1) && !zero(2) && zero(3)) return Signature{"", "UTF-16LE"};
  if (zero(0) && !zero(1) && zero(2) && !zero(3)) return Signature{"", "UTF-16BE"};
  return std::nullopt;
}

void refuse_binary(const std::string& name, std::string_view bytes) {
  for (const Signature& format : kBinaryFormats) {
    if (bytes.starts_with(format.start)) refuse("{}: not text: it is {}", name, format.meaning);
  }
  if (const std::size_t zero = bytes.find('\0'); zero != std::string_view::npos) {
    refuse("{}:{}: not text: it holds a NUL byte", name, line_after(bytes.substr(0, zero)));
  }
}

void unify_line_ends(std::string& text) {
  std::size_t kept = std::min(text.find('\r'), text.size());
  for (std::size_t i = kept; i < text.size(); ++i) {
    if (text[i] != '\r') {
      text[kept++] = text[i];
    } else if (text[i + 1] != '\n') {
      text[kept++] = '\n';
    }
  }
  text.resize(kept);
}

// Line by line, because files that were joined or edited on two systems mix encodings and hold
// marks in the middle.
void decode_lines(TextFile& file) {
  // iconv lets code points beyond Unicode through unless the target cannot hold them.
  Converter validator("UTF-8", "UTF-16LE");
  std::optional<Converter> legacy;
  std::string text;
  std::string discarded;
  text.reserve(file.text.size());
  for (std::string_view rest = file.text; !rest.empty();) {
    std::string_view line = rest.substr(0, std::min(rest.find('\n'), rest.size() - 1) + 1);
    rest.remove_prefix(line.size());
    while (line.starts_with(kUtf8Mark)) line.remove_prefix(kUtf8Mark.size());
    discarded.clear();
    if (is_ascii(line) || validator.convert(line, discarded).empty()) {
      text += line;
      continue;
    }
    if (!legacy) {
      legacy.emplace("WINDOWS-1252", "UTF-8");
      file.warnings.push_back(fmt::format(
          "{}:{}: the text is not UTF-8, so it is read as Windows-1252; save it as UTF-8 if it is "
          "in another code page",
          file.name, line_after(text)));
    }
    while (!(line = legacy->convert(line, text)).empty()) {
      text += "\uFFFD";
      line.remove_prefix(1);
    }
  }
  file.text = std::move(text);
}

[[noreturn]] void refuse_unreadable(const std::string& name) {
  const std::string reason = std::generic_category().message(errno);
  refuse("{}: cannot read the file: {}", name, reason);
}

std::string read_bytes(std::FILE* stream, const std::string& name, std::size_t most_bytes) {
  const auto check_size = [&](std::size_t size) {
    if (size <= most_bytes) return;
    refuse("{}: the file is larger than the limit of {}", name,
           readable_bytes(static_cast<double>(most_bytes)));
  };
  struct stat status {};
  const bool regular = fstat(fileno(stream), &status) == 0 && S_ISREG(status.st_mode);
  const std::size_t expected = regular ? static_cast<std::size_t>(status.st_size) : 0;
  check_size(expected);

  std::string bytes;
  std::vector<char> chunk(std::size_t{1} << 16);
  while (const std::size_t size = std::fread(chunk.data(), 1, chunk.size(), stream)) {
    const std::string_view part(chunk.data(), size);
    if (bytes.empty()) {
      if (!wide_encoding(part) && !part.starts_with(kGzipMark)) refuse_binary(name, part);
      bytes.reserve(expected);
    }
    check_size(bytes.size() + size);
    bytes += part;
  }
  if (std::ferror(stream) != 0) refuse_unreadable(name);
  return bytes;
}

// Files that were joined with `cat` hold several members.
std::string unpacked(std::string_view packed, const std::string& name, std::size_t most_bytes) {
  constexpr int kGzipOnly = 16 + MAX_WBITS;
  z_stream stream{};
  if (inflateInit2(&stream, kGzipOnly) != Z_OK) throw std::bad_alloc();
  const std::unique_ptr<z_stream, int (*)(z_stream*)> guard(&stream, inflateEnd);
  stream.next_in = reinterpret_cast<Bytef*>(const_cast<char*>(packed.data()));
  stream.avail_in = static_cast<uInt>(packed.size());
  std::string bytes;
  std::vector<char> chunk(std::size_t{1} << 16);
  for (int status = Z_OK; status != Z_STREAM_END || stream.avail_in > 0;) {
    if (status == Z_STREAM_END) inflateReset(&stream);
    stream.next_out = reinterpret_cast<Bytef*>(chunk.data());
    stream.avail_out = static_cast<uInt>(chunk.size());
    status = inflate(&stream, Z_NO_FLUSH);
    if (status != Z_OK && status != Z_STREAM_END)
      refuse("{}: the file is compressed with gzip, but damaged or cut short", name);
    bytes.append(chunk.data(), chunk.size() - stream.avail_out);
    if (bytes.size() > most_bytes) {
      refuse("{}: unpacked, the file is larger than the limit of {}", name,
             readable_bytes(static_cast<double>(most_bytes)));
    }
  }
  return bytes;
}

}  // namespace

TextFile decode_text(std::string name, std::string bytes) {
  TextFile file{std::move(name), {}, {}};
  if (const auto encoding = wide_encoding(bytes)) {
    const std::string_view body = std::string_view(bytes).substr(encoding->start.size());
    if (!Converter(encoding->meaning, "UTF-8").convert(body, file.text).empty()) {
      refuse("{}:{}: the file starts as {} but is damaged or cut short here", file.name,
             line_after(file.text), encoding->meaning);
    }
  } else {
    file.text = std::move(bytes);
  }
  refuse_binary(file.name, file.text);
  if (file.text.ends_with('\x1A')) file.text.pop_back();  // the end-of-file mark of `copy a+b`
  unify_line_ends(file.text);
  if (!is_ascii(file.text)) decode_lines(file);
  return file;
}

TextFile read_text_file(const std::string& path, std::size_t most_bytes) {
  const std::string name = path == "-" ? "standard input" : path;
  const auto close = [](std::FILE* stream) {
    if (stream != stdin) std::fclose(stream);
  };
  const std::unique_ptr<std::FILE, decltype(close)> stream(
      path == "-" ? stdin : std::fopen(path.c_str(), "rb"), close);
  if (!stream) refuse_unreadable(name);
  try {
    std::string bytes = read_bytes(stream.get(), name, most_bytes);
    if (bytes.starts_with(kGzipMark)) bytes = unpacked(bytes, name, most_bytes);
    return decode_text(name, std::move(bytes));
  } catch (const std::bad_alloc&) {
    refuse("{}: the file does not fit in memory", name);
  }
}

}  // namespace qhl
