// A user's file, of whatever kind. Each function throws what is wrong, in words for the user.
#pragma once

#include <stdexcept>

#include "player.h"

struct MissingFile : std::runtime_error {
    using std::runtime_error::runtime_error;
};

// `path` is UTF-8. The empty one gives the built-in head.
Bytes read_model(const std::string &path);

std::unique_ptr<Player> open_model(const Bytes &model, double sample_rate);
