#include <godot_cpp/classes/audio_server.hpp>
#include <godot_cpp/core/class_db.hpp>
#include <godot_cpp/godot.hpp>

#include "hrtf_effect.h"

using namespace godot;

static void add_classes(ModuleInitializationLevel level) {
    if (level != MODULE_INITIALIZATION_LEVEL_SCENE) return;
    GDREGISTER_CLASS(HrtfEffect);
    GDREGISTER_CLASS(HrtfEffectInstance);
}

// The buses outlive the classes of an extension.
static void leave_the_buses(ModuleInitializationLevel level) {
    if (level != MODULE_INITIALIZATION_LEVEL_SCENE) return;
    AudioServer *server = AudioServer::get_singleton();
    for (int bus = 0; bus < server->get_bus_count(); bus++)
        for (int i = server->get_bus_effect_count(bus) - 1; i >= 0; i--)
            if (Object::cast_to<HrtfEffect>(server->get_bus_effect(bus, i).ptr()))
                server->remove_bus_effect(bus, i);
}

extern "C" GDExtensionBool GDE_EXPORT hrtf_godot_init(GDExtensionInterfaceGetProcAddress find,
                                                      GDExtensionClassLibraryPtr library,
                                                      GDExtensionInitialization *initialization) {
    GDExtensionBinding::InitObject binding(find, library, initialization);
    binding.register_initializer(add_classes);
    binding.register_terminator(leave_the_buses);
    binding.set_minimum_library_initialization_level(MODULE_INITIALIZATION_LEVEL_SCENE);
    return binding.init();
}
