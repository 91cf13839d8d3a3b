// DPF's CLAP entry point, with what it lacks: offline renders, a reset, a latency that needs no
// restart, word of a new model to the host, and a state that loads in any locale.
#include <DistrhoUtils.hpp>
#include <cstring>
#include <extra/ScopedSafeLocale.hpp>

#include "offline.h"
#include "panner.h"
#include "src/clap/entry.h"
#include "src/clap/ext/latency.h"
#include "src/clap/ext/state.h"
#include "src/clap/plugin-factory.h"

extern "C" const clap_plugin_entry_t dpf_clap_entry;

namespace {

// DPF's own functions read only `plugin_data`, so they can be called with this copy.
struct Instance : clap_plugin_t {
    const clap_plugin_t *dpf;
    const clap_host_t *host;
    std::atomic<bool> is_offline{false};
    double rate = 0;
    uint32_t least_frames = 0, most_frames = 0, latency_frames = 0;
};

Instance &instance_of(const clap_plugin_t *plugin) {
    return *static_cast<Instance *>(const_cast<clap_plugin_t *>(plugin));
}

bool CLAP_ABI needs_real_time(const clap_plugin_t *) { return false; }

bool CLAP_ABI set_render_mode(const clap_plugin_t *plugin, int32_t mode) {
    constexpr int32_t OFFLINE = 1;
    instance_of(plugin).is_offline = mode == OFFLINE;
    return true;
}

uint32_t CLAP_ABI get_latency(const clap_plugin_t *plugin) {
    return instance_of(plugin).latency_frames;
}

const clap_plugin_state_t &dpf_state(const clap_plugin_t *plugin) {
    return *static_cast<const clap_plugin_state_t *>(
        instance_of(plugin).dpf->get_extension(plugin, CLAP_EXT_STATE));
}

bool CLAP_ABI save(const clap_plugin_t *plugin, const clap_ostream_t *stream) {
    return dpf_state(plugin).save(plugin, stream);
}

// DPF writes 0.5, and would read that as 0 in a host whose language writes 0,5.
bool CLAP_ABI load(const clap_plugin_t *plugin, const clap_istream_t *stream) {
    const DISTRHO_NAMESPACE::ScopedSafeLocale locale;
    return dpf_state(plugin).load(plugin, stream);
}

void mark_dirty(const clap_host_t *host) {
    if (const void *state = host->get_extension(host, CLAP_EXT_STATE))
        static_cast<const clap_host_state_t *>(state)->mark_dirty(host);
}

const void *CLAP_ABI get_extension(const clap_plugin_t *plugin, const char *id) {
    // DPF has no header for it.
    static const struct {
        decltype(&needs_real_time) has_hard_realtime_requirement;
        decltype(&set_render_mode) set;
    } render = {needs_real_time, set_render_mode};
    static const clap_plugin_latency_t latency = {get_latency};
    static const clap_plugin_state_t state = {save, load};
    if (!std::strcmp(id, "clap.render")) return &render;
    if (!std::strcmp(id, CLAP_EXT_LATENCY)) return &latency;
    if (!std::strcmp(id, CLAP_EXT_STATE)) return &state;
    return instance_of(plugin).dpf->get_extension(plugin, id);
}

bool CLAP_ABI activate(const clap_plugin_t *plugin, double rate, uint32_t least, uint32_t most) {
    Instance &self = instance_of(plugin);
    if (const auto frames = uint32_t(latency_frames_at(rate)); frames != self.latency_frames) {
        self.latency_frames = frames;
        if (const void *latency = self.host->get_extension(self.host, CLAP_EXT_LATENCY))
            static_cast<const clap_host_latency_t *>(latency)->changed(self.host);
    }
    self.rate = rate;
    self.least_frames = least;
    self.most_frames = most;
    return self.dpf->activate(plugin, rate, least, most);
}

// On the audio thread. With the same settings, neither call allocates or locks.
void CLAP_ABI reset(const clap_plugin_t *plugin) {
    const Instance &self = instance_of(plugin);
    self.dpf->deactivate(plugin);
    self.dpf->activate(plugin, self.rate, self.least_frames, self.most_frames);
}

clap_process_status CLAP_ABI process(const clap_plugin_t *plugin, const clap_process_t *block) {
    const OfflineScope scope(instance_of(plugin).is_offline);
    return instance_of(plugin).dpf->process(plugin, block);
}

void CLAP_ABI destroy(const clap_plugin_t *plugin) {
    const std::unique_ptr<Instance> self(&instance_of(plugin));
    self->dpf->destroy(self->dpf);
}

const clap_plugin_factory_t *dpf_factory() {
    return static_cast<const clap_plugin_factory_t *>(
        dpf_clap_entry.get_factory(CLAP_PLUGIN_FACTORY_ID));
}

const clap_plugin_t *CLAP_ABI create_plugin(const clap_plugin_factory_t *, const clap_host_t *host,
                                            const char *id) {
    const clap_plugin_t *dpf = dpf_factory()->create_plugin(dpf_factory(), host, id);
    if (!dpf) return nullptr;
    DISTRHO_NAMESPACE::Panner::newest->on_choice = [host] { mark_dirty(host); };
    const auto self = new Instance{*dpf, dpf, host};
    self->get_extension = get_extension;
    self->activate = activate;
    self->reset = reset;
    self->process = process;
    self->destroy = destroy;
    return self;
}

const void *CLAP_ABI get_factory(const char *id) {
    static const clap_plugin_factory_t factory = {
        dpf_factory()->get_plugin_count, dpf_factory()->get_plugin_descriptor, create_plugin};
    return std::strcmp(id, CLAP_PLUGIN_FACTORY_ID) ? dpf_clap_entry.get_factory(id) : &factory;
}

bool CLAP_ABI init(const char *path) { return dpf_clap_entry.init(path); }
void CLAP_ABI deinit() { dpf_clap_entry.deinit(); }

}  // namespace

DISTRHO_PLUGIN_EXPORT const clap_plugin_entry_t clap_entry = {CLAP_VERSION_INIT, init, deinit,
                                                              get_factory};
