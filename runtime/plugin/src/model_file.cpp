#include "model_file.h"

#include <algorithm>
#include <filesystem>
#include <fstream>
#include <string_view>

namespace {

namespace fs = std::filesystem;

const unsigned char HEAD_BYTES[] = {
#include "built_in_head.inc"
};
// Far beyond any model, so that a recording chosen by mistake is not read whole.
constexpr uintmax_t MOST_BYTES = 256 << 20;

bool starts_with(const Bytes &bytes, std::string_view start) {
    return std::string_view(reinterpret_cast<const char *>(bytes.data()), bytes.size())
               .substr(0, start.size()) == start;
}

}  // namespace

Bytes read_model(const std::string &path) {
    if (path.empty()) return {std::begin(HEAD_BYTES), std::end(HEAD_BYTES)};
    const fs::path file = fs::u8path(path);
    std::error_code error;
    const fs::file_status status = fs::status(file, error);
    if (status.type() == fs::file_type::not_found)
        throw MissingFile("there is no such file; choose it again where it is now");
    if (error) throw std::runtime_error("the file cannot be read: " + error.message());
    if (!fs::is_regular_file(status))
        throw std::runtime_error("this is not a file; choose a .hrtf or .onnx file");
    const uintmax_t size = fs::file_size(file);
    if (size > MOST_BYTES) throw std::runtime_error("the file is too large to be a model");
    Bytes bytes(size);
    std::ifstream stream(file, std::ios::binary);
    if (!stream.read(reinterpret_cast<char *>(bytes.data()), std::streamsize(size)))
        throw std::runtime_error("the file cannot be read; check its permissions");
    return bytes;
}

std::unique_ptr<Player> open_model(const Bytes &model, double sample_rate) {
    if (!(sample_rate >= 8000 && sample_rate <= 384000))
        throw std::runtime_error("the host's sample rate must be from 8000 to 384000 Hz");
    if (starts_with(model, "\x89HRTF")) return open_packed(model, sample_rate);
    // ONNX has no signature, but its first field is the IR version.
    if (starts_with(model, "\x08")) return open_onnx(model, sample_rate);
    const std::string kind =
        starts_with(model, "\x89HDF") ? "a SOFA file, not a model" : "not a model";
    throw std::runtime_error("this is " + kind +
                             "; make one with `hrtf-export subject.sofa -o "
                             "subject.hrtf --compact --playback`");
}
