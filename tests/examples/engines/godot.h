// Just enough of godot-cpp's names for the extension to compile and be called. It is not Godot.
#pragma once

#include <cstdint>
#include <memory>

#include "host.h"

#define GDCLASS(...) friend struct ClassDB;
#define GDREGISTER_CLASS(Class) ClassDB::register_class<Class>()
#define GDE_EXPORT __attribute__((visibility("default")))
#define D_METHOD(name, ...) name

using GDExtensionBool = bool;
using GDExtensionInterfaceGetProcAddress = void *;
using GDExtensionClassLibraryPtr = void *;

namespace godot {

enum ModuleInitializationLevel { MODULE_INITIALIZATION_LEVEL_SCENE };

struct AudioFrame { float left, right; };
struct Vector3 { float x, y, z; };

struct String {
    String(const char *from = "") : text(from) {}
    String operator+(const String &other) const { return (text + other.text).c_str(); }
    const String &utf8() const { return *this; }
    const char *get_data() const { return text.c_str(); }
    std::string text;
};

struct PackedByteArray {
    const uint8_t *ptr() const { return bytes.data(); }
    int64_t size() const { return int64_t(bytes.size()); }
    std::vector<uint8_t> bytes;
};

struct FileAccess {
    static bool file_exists(const String &path) { return std::ifstream(path.text).good(); }
    static PackedByteArray get_file_as_bytes(const String &path) { return {read_file(path.text)}; }
};

struct UtilityFunctions {
    static void push_error(const String &text) { std::puts(text.get_data()); }
};

struct Object : std::enable_shared_from_this<Object> {
    virtual ~Object() = default;
    template <typename T> static T *cast_to(Object *object) { return dynamic_cast<T *>(object); }
};

template <typename T>
struct Ref {
    Ref() = default;
    Ref(T *object) : owner(object->shared_from_this()) {}
    template <typename Other> Ref(const Ref<Other> &other) : owner(other.owner) {}
    void instantiate() { owner = std::make_shared<T>(); }
    T *ptr() const { return static_cast<T *>(owner.get()); }
    T *operator->() const { return ptr(); }
    std::shared_ptr<Object> owner;
};

struct AudioEffectInstance : Object {
    virtual void _process(const void *, AudioFrame *, int32_t) = 0;
};

struct AudioEffect : Object {
    virtual Ref<AudioEffectInstance> _instantiate() = 0;
};

// It has one bus.
struct AudioServer {
    static AudioServer *get_singleton() {
        static AudioServer server;
        return &server;
    }
    float get_mix_rate() const { return 48000; }
    int get_bus_count() const { return 1; }
    int get_bus_effect_count(int) const { return int(effects.size()); }
    Ref<AudioEffect> get_bus_effect(int, int index) const { return effects[index]; }
    void remove_bus_effect(int, int index) { effects.erase(effects.begin() + index); }
    std::vector<Ref<AudioEffect>> effects;
};

struct ClassDB {
    template <typename T> static void register_class() { T::_bind_methods(); }
    template <typename Method> static void bind_method(const char *, Method) {}
};

} // namespace godot

struct GDExtensionInitialization {
    using Callback = void (*)(godot::ModuleInitializationLevel);
    Callback start, end;
};

namespace godot::GDExtensionBinding {

struct InitObject {
    InitObject(void *, void *, GDExtensionInitialization *to) : calls(to) {}
    void register_initializer(GDExtensionInitialization::Callback call) { calls->start = call; }
    void register_terminator(GDExtensionInitialization::Callback call) { calls->end = call; }
    void set_minimum_library_initialization_level(ModuleInitializationLevel) {}
    bool init() { return true; }
    GDExtensionInitialization *calls;
};

} // namespace godot::GDExtensionBinding
