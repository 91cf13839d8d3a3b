#pragma once

#include <stddef.h>

#include <array>
#include <stdexcept>
#include <string>

using Direction = std::array<float, 3>;

// An engine's frame, against SOFA's: +x front, +y left, +z up.
class Axes {
public:
    explicit Axes(const std::string &name) {
        if (name != "sofa" && name != "unity" && name != "unreal" && name != "godot")
            throw std::invalid_argument("the axes must be sofa, unity, unreal or godot");
        if (name == "unity" || name == "godot") components_ = {2, 0, 1};
        signs_ = {name == "godot" ? -1.0f : 1.0f, name == "sofa" ? 1.0f : -1.0f, 1.0f};
    }

    Direction to_sofa(const Direction &own) const {
        Direction sofa{};
        for (size_t axis = 0; axis < 3; axis++) sofa[axis] = signs_[axis] * own[components_[axis]];
        return sofa;
    }

    Direction from_sofa(const Direction &sofa) const {
        Direction own{};
        for (size_t axis = 0; axis < 3; axis++) own[components_[axis]] = signs_[axis] * sofa[axis];
        return own;
    }

private:
    std::array<size_t, 3> components_{0, 1, 2};
    Direction signs_{};
};
