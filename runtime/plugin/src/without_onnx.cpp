// In place of onnx_player.cpp, in a build without ONNX Runtime.
#include <stdexcept>

#include "player.h"

std::unique_ptr<Player> open_onnx(const Bytes &, double) {
    throw std::runtime_error(
        "this plugin was built without ONNX Runtime; run `hrtf pack "
        "subject.onnx -o subject.hrtf`, and choose that file");
}
