// What the hosts of both engines share.
#pragma once

#include <cstdio>
#include <fstream>
#include <iterator>
#include <string>
#include <vector>

inline std::vector<unsigned char> read_file(const std::string &path) {
    std::ifstream file(path, std::ios::binary);
    return {std::istreambuf_iterator<char>(file), {}};
}

// Calls render(position, stereo block) for each line "x y z" of the standard input, or release()
// for any other line. The sound comes from the file "sound", and the result goes to "heard".
template <typename Render, typename Release>
void play(size_t frames, Render render, Release release) {
    std::ifstream sound("sound", std::ios::binary);
    std::ofstream heard("heard", std::ios::binary);
    std::vector<float> block(2 * frames);
    const auto bytes = std::streamsize(block.size() * sizeof(float));
    char line[200];
    while (std::fgets(line, sizeof line, stdin)) {
        float position[3];
        if (std::sscanf(line, "%f %f %f", position, position + 1, position + 2) != 3) {
            release();
            continue;
        }
        sound.read(reinterpret_cast<char *>(block.data()), bytes);
        heard.write(reinterpret_cast<const char *>(render(position, block).data()), bytes);
    }
}
