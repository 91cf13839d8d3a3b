#pragma once

#include <cstdio>
#include <cstdlib>
#include <memory>
#include <string>

#define REQUIRE(condition) \
    ((condition)           \
         ? void()          \
         : (std::fprintf(stderr, "%s:%d: %s\n", __FILE__, __LINE__, #condition), std::exit(1)))

// While it is set, host.cpp counts this thread's uses of the heap and of locks.
inline thread_local bool is_in_plugin = false;

// An active plugin, in either format.
struct Instance {
    virtual ~Instance() = default;

    virtual void set(const std::string &symbol, float value) = 0;
    virtual void set_offline() = 0;
    virtual void choose(const std::string &model) = 0;
    virtual void save(const std::string &path) = 0;
    virtual void load(const std::string &path) = 0;
    virtual void restart(double rate) = 0;
    virtual void reset() { REQUIRE(!"this format has no reset"); }
    virtual void process(float **in_place, uint32_t frames) = 0;
    virtual void open_editor() { REQUIRE(!"this host shows no editor"); }
    virtual void idle() {}
    virtual int status() = 0;
    virtual int latency() = 0;
};

std::unique_ptr<Instance> open_clap(const char *path, double rate);
std::unique_ptr<Instance> open_lv2(const char *uri, double rate);
