// DPF's LV2 entry point, made to run in hosts with few features, to know when a render is offline,
// and to let the host move the model with its project. cmake/describe_lv2.cmake tells hosts so.
#include <DistrhoUtils.hpp>
#include <cstdlib>

#include "lv2_features.h"
#include "offline.h"
#include "panner.h"
#include "src/lv2/state.h"

extern "C" const LV2_Descriptor *dpf_lv2_descriptor(uint32_t index);

namespace {

enum : uint32_t { EVENTS_IN = 4, EVENTS_OUT, LATENCY, FREEWHEEL = LATENCY + 1 + PARAMETERS };

constexpr const char *MODEL_URI = DISTRHO_PLUGIN_URI "#" MODEL_KEY;
constexpr const char *DIRECT_ACCESS = "urn:distrho:direct-access";
struct DirectAccess {
    void *(*get_instance_pointer)(LV2_Handle);
};

const LV2_Descriptor &dpf() { return *dpf_lv2_descriptor(0); }

template <typename Interface>
const Interface &dpf_extension(const char *uri) {
    return *static_cast<const Interface *>(dpf().extension_data(uri));
}

struct Instance {
    explicit Instance(const LV2_Feature *const *given) : features(given) {}

    Lv2Features features;
    const bool has_worker = features.host_has_worker();
    LV2_Handle dpf = nullptr;
    const float *freewheel = nullptr;
    // For event ports that the host leaves unconnected.
    LV2_Atom_Sequence no_events{{sizeof(LV2_Atom_Sequence_Body), 0}, {}}, unread_events{};
};

Instance &instance_of(LV2_Handle handle) { return *static_cast<Instance *>(handle); }

void *plugin_of(LV2_Handle handle) {
    return dpf_extension<DirectAccess>(DIRECT_ACCESS).get_instance_pointer(instance_of(handle).dpf);
}

ModelChoice::Report report_of(LV2_Handle handle) {
    return static_cast<DISTRHO_NAMESPACE::Panner *>(plugin_of(handle))->report();
}

void connect_port(LV2_Handle handle, uint32_t port, void *data) {
    Instance &self = instance_of(handle);
    if (port == EVENTS_IN && !data) data = &self.no_events;
    if (port == EVENTS_OUT && !data) data = &self.unread_events;
    if (port == FREEWHEEL)
        self.freewheel = static_cast<const float *>(data);
    else
        dpf().connect_port(self.dpf, port, data);
}

void cleanup(LV2_Handle handle) {
    const std::unique_ptr<Instance> self(&instance_of(handle));
    dpf().cleanup(self->dpf);
}

LV2_Handle instantiate(const LV2_Descriptor *, double rate, const char *bundle,
                       const LV2_Feature *const *features) {
    auto self = std::make_unique<Instance>(features);
    self->dpf = dpf().instantiate(&dpf(), rate, bundle, self->features.all());
    if (!self->dpf) return nullptr;
    for (const uint32_t port : {EVENTS_IN, EVENTS_OUT}) connect_port(self.get(), port, nullptr);
    // Without a worker no other model can be chosen, and a failed command says more than silence.
    // But lv2apply, which offers no features, would crash on a refusal.
    const bool can_refuse = !self->has_worker && find_feature(features, LV2_URID__map);
    if (can_refuse && !report_of(self.get()).error.empty()) cleanup(self.release());
    return self.release();
}

void activate(LV2_Handle handle) { dpf().activate(instance_of(handle).dpf); }
void deactivate(LV2_Handle handle) { dpf().deactivate(instance_of(handle).dpf); }

void run(LV2_Handle handle, uint32_t frames) {
    Instance &self = instance_of(handle);
    self.unread_events.atom.size = sizeof(LV2_Atom_Sequence_Body);
    // Hosts without a worker are tools for files, and do not set the port.
    const OfflineScope scope(!self.has_worker || (self.freewheel && *self.freewheel > 0));
    dpf().run(self.dpf, frames);
}

LV2_Worker_Status work(LV2_Handle handle, LV2_Worker_Respond_Function respond, void *responder,
                       uint32_t size, const void *data) {
    return dpf_extension<LV2_Worker_Interface>(LV2_WORKER__interface)
        .work(instance_of(handle).dpf, respond, responder, size, data);
}

LV2_Worker_Status work_response(LV2_Handle, uint32_t, const void *) { return LV2_WORKER_SUCCESS; }

// The rate is fixed when the plugin is made, and the length of blocks does not matter.
uint32_t get_options(LV2_Handle, LV2_Options_Option *) { return LV2_OPTIONS_ERR_UNKNOWN; }
uint32_t set_options(LV2_Handle, const LV2_Options_Option *) { return LV2_OPTIONS_SUCCESS; }

enum class Toward { PROJECT, DISK };

std::string mapped(const LV2_Feature *const *features, const char *path, Toward toward) {
    const auto map = static_cast<LV2_State_Map_Path *>(find_feature(features, LV2_STATE__mapPath));
    if (!map) return path;
    char *made =
        (toward == Toward::DISK ? map->absolute_path : map->abstract_path)(map->handle, path);
    const std::string result = made ? made : path;
    // DPF's headers are older than this feature.
    struct FreePath {
        void *handle;
        void (*free_path)(void *, char *);
    };
    if (const auto host =
            static_cast<FreePath *>(find_feature(features, LV2_STATE_PREFIX "freePath")))
        host->free_path(host->handle, made);
    else
        std::free(made);
    return result;
}

// The built-in head is saved as no path at all, as an empty one would come back as a folder.
LV2_State_Status save(LV2_Handle handle, LV2_State_Store_Function store, void *state, uint32_t,
                      const LV2_Feature *const *features) {
    const Lv2Features &host = instance_of(handle).features;
    const std::string path = report_of(handle).path;
    if (path.empty()) return LV2_STATE_SUCCESS;
    const std::string kept = mapped(features, path.c_str(), Toward::PROJECT);
    return store(state, host.urid(MODEL_URI), kept.c_str(), kept.size() + 1,
                 host.urid(LV2_ATOM__Path), LV2_STATE_IS_POD | LV2_STATE_IS_PORTABLE);
}

// Through DPF, which tells the host and the editor.
LV2_State_Status restore(LV2_Handle handle, LV2_State_Retrieve_Function retrieve, void *state,
                         uint32_t flags, const LV2_Feature *const *features) {
    const Lv2Features &host = instance_of(handle).features;
    struct Found {
        std::string path;
        LV2_URID type;
    } found = {"", host.urid(LV2_ATOM__Path)};
    size_t size = 0;
    uint32_t type = 0, kept_flags = 0;
    if (const void *kept = retrieve(state, host.urid(MODEL_URI), &size, &type, &kept_flags)) {
        if (type != found.type) return LV2_STATE_ERR_BAD_TYPE;
        const std::string path(static_cast<const char *>(kept), size);
        if (path[0]) found.path = mapped(features, path.c_str(), Toward::DISK);
    }
    const auto give = [](void *given, uint32_t, size_t *bytes, uint32_t *kind, uint32_t *) {
        const Found &value = *static_cast<Found *>(given);
        *bytes = value.path.size() + 1;
        *kind = value.type;
        return static_cast<const void *>(value.path.c_str());
    };
    const LV2_Feature *const none[] = {nullptr};
    return dpf_extension<LV2_State_Interface>(LV2_STATE__interface)
        .restore(instance_of(handle).dpf, give, &found, flags, none);
}

const void *extension_data(const char *uri) {
    static const LV2_Options_Interface options = {get_options, set_options};
    static const LV2_State_Interface state = {save, restore};
    static const LV2_Worker_Interface worker = {work, work_response, nullptr};
    static const DirectAccess access = {plugin_of};
    if (!std::strcmp(uri, LV2_OPTIONS__interface)) return &options;
    if (!std::strcmp(uri, LV2_STATE__interface)) return &state;
    if (!std::strcmp(uri, LV2_WORKER__interface)) return &worker;
    return std::strcmp(uri, DIRECT_ACCESS) ? nullptr : &access;
}

}  // namespace

DISTRHO_PLUGIN_EXPORT const LV2_Descriptor *lv2_descriptor(uint32_t index) {
    static const LV2_Descriptor descriptor = {
        DISTRHO_PLUGIN_URI, instantiate, connect_port,  activate, run,
        deactivate,         cleanup,     extension_data};
    return index ? nullptr : &descriptor;
}
