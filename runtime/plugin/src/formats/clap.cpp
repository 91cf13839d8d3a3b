// DPF's CLAP entry point, with the render extension that it lacks, and a latency that needs no
// restart.
#include <DistrhoUtils.hpp>
#include <cstring>

#include "offline.h"
#include "src/clap/entry.h"
#include "src/clap/ext/latency.h"
#include "src/clap/plugin-factory.h"
#include "swapper.h"

extern "C" const clap_plugin_entry_t dpf_clap_entry;

namespace {

// DPF's own functions read only `plugin_data`, so they can be called with this copy.
struct Instance : clap_plugin_t {
    const clap_plugin_t *dpf;
    const clap_host_t *host;
    std::atomic<bool> is_offline{false};
    uint32_t latency_frames = 0;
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

const void *CLAP_ABI get_extension(const clap_plugin_t *plugin, const char *id) {
    // DPF has no header for it.
    static const struct {
        decltype(&needs_real_time) has_hard_realtime_requirement;
        decltype(&set_render_mode) set;
    } render = {needs_real_time, set_render_mode};
    static const clap_plugin_latency_t latency = {get_latency};
    if (!std::strcmp(id, "clap.render")) return &render;
    if (!std::strcmp(id, CLAP_EXT_LATENCY)) return &latency;
    return instance_of(plugin).dpf->get_extension(plugin, id);
}

bool CLAP_ABI activate(const clap_plugin_t *plugin, double rate, uint32_t least, uint32_t most) {
    Instance &self = instance_of(plugin);
    if (const auto frames = uint32_t(latency_frames_at(rate)); frames != self.latency_frames) {
        self.latency_frames = frames;
        if (const void *latency = self.host->get_extension(self.host, CLAP_EXT_LATENCY))
            static_cast<const clap_host_latency_t *>(latency)->changed(self.host);
    }
    return self.dpf->activate(plugin, rate, least, most);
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
    const auto self = new Instance{*dpf, dpf, host};
    self->get_extension = get_extension;
    self->activate = activate;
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
