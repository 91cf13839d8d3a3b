// An LV2 host on lilv, with a worker and lilv's own state files, as workstations have.
#include <lilv/lilv.h>
#include <lv2/atom/forge.h>
#include <lv2/patch/patch.h>
#include <lv2/state/state.h>
#include <lv2/worker/worker.h>

#include <algorithm>
#include <deque>
#include <vector>

#include "instance.h"

namespace {

std::deque<std::string> uris;

LV2_URID urid(void *, const char *uri) {
    if (std::find(uris.begin(), uris.end(), uri) == uris.end()) uris.emplace_back(uri);
    return LV2_URID(std::find(uris.begin(), uris.end(), uri) - uris.begin() + 1);
}

LV2_URID_Map map = {nullptr, urid};
LV2_URID_Unmap unmap = {nullptr, [](void *, LV2_URID id) { return uris.at(id - 1).c_str(); }};

class Lv2 : public Instance {
public:
    Lv2(const char *uri, double rate) : uri_(uri) {
        lilv_world_load_all(world_);
        plugin_ = lilv_plugins_get_by_uri(lilv_world_get_all_plugins(world_), node(uri));
        REQUIRE(plugin_ && (instance_ = lilv_plugin_instantiate(plugin_, rate, features_)));
        values_.resize(lilv_plugin_get_num_ports(plugin_));
        lilv_plugin_get_port_ranges_float(plugin_, nullptr, nullptr, values_.data());
        for (uint32_t port = 0; port < values_.size(); port++)
            lilv_instance_connect_port(instance_, port, &values_[port]);
        lilv_instance_connect_port(instance_, index_of("lv2_events_in"), &events_in_);
        lilv_instance_connect_port(instance_, index_of("lv2_events_out"), &events_out_);
        lv2_atom_forge_init(&forge_, &map);
        lilv_instance_activate(instance_);
    }
    ~Lv2() override {
        lilv_instance_deactivate(instance_);
        lilv_instance_free(instance_);
    }

    void set(const std::string &symbol, float value) override { values_[index_of(symbol)] = value; }

    void set_offline() override {
        const LilvPort *port = lilv_plugin_get_port_by_designation(
            plugin_, node(LV2_CORE__InputPort), node(LV2_CORE__freeWheeling));
        REQUIRE(port);
        values_[lilv_port_get_index(plugin_, port)] = 1;
    }

    // As a host's own file chooser does.
    void choose(const std::string &model) override {
        start_events();
        LV2_Atom_Forge_Frame object;
        lv2_atom_forge_frame_time(&forge_, 0);
        lv2_atom_forge_object(&forge_, &object, 0, urid(nullptr, LV2_PATCH__Set));
        lv2_atom_forge_key(&forge_, urid(nullptr, LV2_PATCH__property));
        lv2_atom_forge_urid(&forge_, urid(nullptr, (uri_ + "#model").c_str()));
        lv2_atom_forge_key(&forge_, urid(nullptr, LV2_PATCH__value));
        lv2_atom_forge_path(&forge_, model.c_str(), uint32_t(model.size()));
        lv2_atom_forge_pop(&forge_, &object);
        lilv_instance_run(instance_, 0);
        const auto worker = static_cast<const LV2_Worker_Interface *>(
            lilv_instance_get_extension_data(instance_, LV2_WORKER__interface));
        REQUIRE(!job_.empty());
        REQUIRE(!worker->work(lilv_instance_get_handle(instance_), nullptr, nullptr,
                              uint32_t(job_.size()), job_.data()));
        job_.clear();
    }

    void save(const std::string &folder) override {
        const auto get = [](const char *symbol, void *host, uint32_t *size, uint32_t *type) {
            Lv2 &self = *static_cast<Lv2 *>(host);
            *size = sizeof(float);
            *type = self.forge_.Float;
            return static_cast<const void *>(&self.values_[self.index_of(symbol)]);
        };
        const char *own = folder.c_str();
        const LilvState *state = lilv_state_new_from_instance(
            plugin_, instance_, &map, nullptr, own, own, own, get, this, LV2_STATE_IS_POD, nullptr);
        REQUIRE(state && !lilv_state_save(world_, &map, &unmap, state, nullptr, own, "state.ttl"));
    }

    void load(const std::string &folder) override {
        const auto put = [](const char *symbol, void *host, const void *value, uint32_t, uint32_t) {
            static_cast<Lv2 *>(host)->set(symbol, *static_cast<const float *>(value));
        };
        const LilvState *state =
            lilv_state_new_from_file(world_, &map, nullptr, (folder + "/state.ttl").c_str());
        REQUIRE(state);
        lilv_state_restore(state, instance_, put, this, 0, nullptr);
    }

    // An LV2 instance keeps its rate.
    void restart(double) override {
        lilv_instance_deactivate(instance_);
        lilv_instance_activate(instance_);
    }

    void process(float **in_place, uint32_t frames) override {
        for (uint32_t port = 0; port < 4; port++)
            lilv_instance_connect_port(instance_, port, in_place[port % 2]);
        start_events();
        is_in_plugin = true;
        lilv_instance_run(instance_, frames);
        is_in_plugin = false;
    }

    int status() override { return int(values_[index_of("status")]); }
    int latency() override { return int(values_[lilv_plugin_get_latency_port_index(plugin_)]); }

private:
    struct alignas(8) Events {
        LV2_Atom atom;
        char body[8192];
    };

    LilvNode *node(const char *uri) { return lilv_new_uri(world_, uri); }

    uint32_t index_of(const std::string &symbol) {
        const LilvPort *port =
            lilv_plugin_get_port_by_symbol(plugin_, lilv_new_string(world_, symbol.c_str()));
        REQUIRE(port);
        return lilv_port_get_index(plugin_, port);
    }

    void start_events() {
        events_out_.atom = {sizeof events_out_.body, forge_.Chunk};
        lv2_atom_forge_set_buffer(&forge_, reinterpret_cast<uint8_t *>(&events_in_),
                                  sizeof events_in_);
        lv2_atom_forge_sequence_head(&forge_, &sequence_, 0);
    }

    static LV2_Worker_Status schedule(void *host, uint32_t size, const void *data) {
        static_cast<Lv2 *>(host)->job_.assign(static_cast<const char *>(data), size);
        return LV2_WORKER_SUCCESS;
    }

    const std::string uri_;
    LV2_Worker_Schedule worker_{this, schedule};
    const LV2_Feature offered_[2] = {{LV2_URID__map, &map}, {LV2_WORKER__schedule, &worker_}};
    const LV2_Feature *const features_[3] = {&offered_[0], &offered_[1], nullptr};
    LilvWorld *world_ = lilv_world_new();
    const LilvPlugin *plugin_;
    LilvInstance *instance_;
    std::vector<float> values_;
    Events events_in_, events_out_;
    LV2_Atom_Forge forge_;
    LV2_Atom_Forge_Frame sequence_;
    std::string job_;
};

}  // namespace

std::unique_ptr<Instance> open_lv2(const char *uri, double rate) {
    return std::make_unique<Lv2>(uri, rate);
}
