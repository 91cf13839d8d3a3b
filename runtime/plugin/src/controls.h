// The automatable parameters, and where they put the source.
#pragma once

#include <array>

#include "axes.h"

// Hosts' projects hold these numbers and symbols, so new ones go at the end.
enum : unsigned { AZIMUTH, ELEVATION, DISTANCE, GAIN, YAW, PITCH, ROLL, STATUS, PARAMETERS };
constexpr unsigned CONTROLS = STATUS;

struct Control {
    const char *symbol, *name, *unit, *description;
    float least, most, initial;
};

constexpr std::array<Control, CONTROLS> CONTROL_TABLE = {{
    {"azimuth", "Azimuth", "deg", "0 is in front, and 90 is left", -180, 180, 0},
    {"elevation", "Elevation", "deg", "90 is above", -90, 90, 0},
    {"distance", "Distance", "m", "From the centre of the head", 0.1f, 10, 1},
    {"gain", "Gain", "dB", "Before the loss with distance", -60, 24, 0},
    {"yaw", "Head yaw", "deg", "90 turns the head to the left", -180, 180, 0},
    {"pitch", "Head pitch", "deg", "90 lifts the nose", -90, 90, 0},
    {"roll", "Head roll", "deg", "90 tilts the head onto the right shoulder", -180, 180, 0},
}};

// Beyond it, the level falls as 1/r.
constexpr float REFERENCE_METRES = 1;
constexpr float RADIANS_PER_DEGREE = 3.14159265358979323846f / 180;

struct Placement {
    Direction metres{1, 0, 0};  // relative to the head, in SOFA's frame
    float gain = 1;             // without the loss with distance
};

Placement placement_of(const std::array<float, CONTROLS> &values);
