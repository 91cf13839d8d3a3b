// host CLAP_FILE|LV2_URI RATE IN OUT < SCRIPT
//
// Does what a workstation does and the command-line hosts cannot. IN and OUT hold floats, mono and
// stereo. The script has a command a line. Prints the status, the latency, and how often the plugin
// used the heap or a lock while it processed.
#include <dlfcn.h>

#include <atomic>
#include <clocale>
#include <fstream>
#include <iostream>
#include <thread>
#include <vector>

#include "instance.h"

static std::atomic<int> forbidden_calls{0};

extern "C" {
void *__libc_malloc(size_t), *__libc_calloc(size_t, size_t), __libc_free(void *);
void *malloc(size_t bytes) { return forbidden_calls += is_in_plugin, __libc_malloc(bytes); }
void *calloc(size_t n, size_t bytes) {
    return forbidden_calls += is_in_plugin, __libc_calloc(n, bytes);
}
void free(void *block) { forbidden_calls += is_in_plugin, __libc_free(block); }
int pthread_mutex_lock(pthread_mutex_t *mutex) {
    static std::atomic<void *> real;
    if (!real) real = dlsym(RTLD_NEXT, "pthread_mutex_lock");
    forbidden_calls += is_in_plugin;
    return reinterpret_cast<int (*)(pthread_mutex_t *)>(real.load())(mutex);
}
}

int main(int argc, char **argv) {
    REQUIRE(argc == 5);
    const auto plugin = (argv[1][0] == '/' ? open_clap : open_lv2)(argv[1], std::atof(argv[2]));
    std::ifstream in(argv[3], std::ios::binary);
    std::ofstream out(argv[4], std::ios::binary);
    const auto play = [&](uint32_t frames) {
        std::vector<float> left(frames);
        if (in.peek() == EOF) in.seekg(0);
        REQUIRE(in.read(reinterpret_cast<char *>(left.data()), frames * sizeof(float)));
        std::vector<float> right = left;
        float *channels[] = {left.data(), right.data()};
        plugin->process(channels, frames);
        for (uint32_t frame = 0; frame < frames; frame++)
            for (const float *channel : channels)
                out.write(reinterpret_cast<const char *>(channel + frame), sizeof(float));
    };
    const auto play_during = [&](const auto &job) {
        std::atomic<bool> is_done{false};
        std::thread user([&] { job(), is_done = true; });
        for (; !is_done; std::this_thread::sleep_for(std::chrono::milliseconds(1))) {
            plugin->idle();
            play(64);
        }
        user.join();
    };
    for (std::string command, rest; std::cin >> command && std::getline(std::cin, rest);) {
        rest.erase(0, 1);
        if (command == "play") {
            play(uint32_t(std::stoi(rest)));
        } else if (command == "offline") {
            plugin->set_offline();
        } else if (command == "choose") {
            plugin->choose(rest);
        } else if (command == "choose-while-playing") {
            play_during([&] { plugin->choose(rest); });
        } else if (command == "open-editor") {
            plugin->open_editor();
        } else if (command == "shell-while-playing") {
            play_during([&] { REQUIRE(std::system(rest.c_str()) == 0); });
        } else if (command == "save") {
            plugin->save(rest);
        } else if (command == "load") {
            plugin->load(rest);
        } else if (command == "restart") {
            plugin->restart(std::stod(rest));
        } else if (command == "reset") {
            plugin->reset();
        } else if (command == "locale") {
            REQUIRE(std::setlocale(LC_NUMERIC, rest.c_str()));
        } else {
            plugin->set(command, std::stof(rest));
        }
    }
    std::printf("%d %d %d\n", plugin->status(), plugin->latency(), forbidden_calls.load());
}
