#pragma once

#include <memory>
#include <string>
#include <vector>

#include "axes.h"

struct OrtEnv;
struct OrtSession;

// A model in ONNX Runtime, through its C API. Failures are exceptions.
class OnnxSession {
public:
    OnnxSession(const void *model, size_t bytes);

    // Empty if the key is missing.
    std::string metadata(const char *key) const;

    // The named output, and the delays. `metres` is empty unless the graph takes a distance each.
    std::array<std::vector<float>, 2> run(std::vector<Direction> directions,
                                          std::vector<float> metres, const char *output);

private:
    std::shared_ptr<OrtEnv> environment_;
    std::shared_ptr<OrtSession> session_;
};
