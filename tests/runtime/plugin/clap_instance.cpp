// A CLAP host that offers only what an editor needs.
#include <X11/Xlib.h>
#include <clap/ext/gui.h>
#include <clap/entry.h>
#include <clap/ext/latency.h>
#include <clap/ext/params.h>
#include <clap/ext/state.h>
#include <clap/ext/timer-support.h>
#include <clap/plugin-factory.h>
#include <dlfcn.h>

#include <fstream>
#include <sstream>
#include <vector>

#include "instance.h"

namespace {

using Events = std::vector<clap_event_param_value_t>;

struct Render {
    bool (*has_hard_realtime_requirement)(const clap_plugin_t *);
    bool (*set)(const clap_plugin_t *, int32_t mode);
};

const void *host_extension(const clap_host_t *, const char *name) {
    static const clap_host_gui_t gui = {
        [](auto *) {}, [](auto *, uint32_t, uint32_t) { return true; }, nullptr, nullptr, nullptr};
    static const clap_host_timer_support_t timer = {
        [](auto *, uint32_t, clap_id *id) { return *id = 1, true; },
        [](auto *, clap_id) { return true; }};
    static const clap_host_state_t state = {
        [](auto *) { std::fputs("unsaved changes\n", stderr); }};
    if (std::string(name) == CLAP_EXT_STATE) return &state;
    if (std::string(name) == CLAP_EXT_GUI) return &gui;
    return std::string(name) == CLAP_EXT_TIMER_SUPPORT ? &timer : nullptr;
}

void refuse(const clap_host_t *) { REQUIRE(!"the plugin needs no restart or callback"); }
const clap_host_t HOST = {CLAP_VERSION_INIT, nullptr, "tests", "",    "", "1",
                          host_extension,    refuse,  refuse,  refuse};

class Clap : public Instance {
public:
    Clap(const char *path, double rate) {
        void *library = dlopen(path, RTLD_NOW);
        REQUIRE(library);
        const auto entry = static_cast<const clap_plugin_entry_t *>(dlsym(library, "clap_entry"));
        REQUIRE(entry && entry->init(path));
        const auto factory =
            static_cast<const clap_plugin_factory_t *>(entry->get_factory(CLAP_PLUGIN_FACTORY_ID));
        plugin_ = factory->create_plugin(factory, &HOST, "hrtf-pinn.panner");
        REQUIRE(plugin_ && plugin_->init(plugin_) && plugin_->activate(plugin_, rate, 1, 1 << 16));
    }
    ~Clap() override {
        if (editor_) editor_->destroy(plugin_);
        plugin_->deactivate(plugin_);
        plugin_->destroy(plugin_);
    }

    void set(const std::string &symbol, float value) override {
        const clap_event_header_t header = {sizeof events_[0], 0, 0, CLAP_EVENT_PARAM_VALUE, 0};
        events_.push_back({header, id_of(symbol), nullptr, -1, -1, -1, -1, value});
    }

    void set_offline() override { REQUIRE(extension<Render>("clap.render").set(plugin_, 1)); }

    // As the editor would, by a state that holds only the model.
    void choose(const std::string &model) override {
        using namespace std::string_literals;
        load_from(std::istringstream("__dpf_state_begin__\0model\0"s + model +
                                     "\0__dpf_state_end__\0\xfe"s));
    }

    void save(const std::string &path) override {
        std::ofstream file(path, std::ios::binary);
        const clap_ostream_t stream = {&file, [](auto *self, const void *bytes, uint64_t size) {
                                           static_cast<std::ofstream *>(self->ctx)->write(
                                               static_cast<const char *>(bytes), size);
                                           return int64_t(size);
                                       }};
        REQUIRE(extension<clap_plugin_state_t>(CLAP_EXT_STATE).save(plugin_, &stream));
    }

    void load(const std::string &path) override {
        load_from(std::ifstream(path, std::ios::binary));
    }

    void restart(double rate) override {
        plugin_->deactivate(plugin_);
        REQUIRE(plugin_->activate(plugin_, rate, 1, 1 << 16));
    }

    void reset() override {
        is_in_plugin = true;
        plugin_->reset(plugin_);
        is_in_plugin = false;
    }

    void process(float **in_place, uint32_t frames) override {
        const clap_input_events_t in = {
            &events_, [](auto *self) { return uint32_t(static_cast<Events *>(self->ctx)->size()); },
            [](auto *self, uint32_t index) -> const clap_event_header_t * {
                return &static_cast<Events *>(self->ctx)->at(index).header;
            }};
        const clap_output_events_t out = {nullptr, [](auto *, auto *) { return true; }};
        clap_audio_buffer_t audio = {in_place, nullptr, 2, 0, 0};
        const clap_process_t block = {-1, frames, nullptr, &audio, &audio, 1, 1, &in, &out};
        is_in_plugin = true;
        REQUIRE(plugin_->process(plugin_, &block) == CLAP_PROCESS_CONTINUE);
        is_in_plugin = false;
        events_.clear();
    }

    void open_editor() override {
        Display *display = XOpenDisplay(nullptr);
        editor_ = &extension<clap_plugin_gui_t>(CLAP_EXT_GUI);
        uint32_t width = 0, height = 0;
        REQUIRE(display && editor_->create(plugin_, CLAP_WINDOW_API_X11, false));
        REQUIRE(editor_->get_size(plugin_, &width, &height));
        clap_window_t parent = {CLAP_WINDOW_API_X11, {}};
        parent.x11 =
            XCreateSimpleWindow(display, DefaultRootWindow(display), 0, 0, width, height, 0, 0, 0);
        XMapWindow(display, parent.x11);
        XSync(display, False);
        REQUIRE(editor_->set_parent(plugin_, &parent) && editor_->show(plugin_));
    }

    void idle() override {
        if (editor_)
            extension<clap_plugin_timer_support_t>(CLAP_EXT_TIMER_SUPPORT).on_timer(plugin_, 1);
    }

    int status() override {
        double value = -1;
        extension<clap_plugin_params_t>(CLAP_EXT_PARAMS)
            .get_value(plugin_, id_of("status"), &value);
        return int(value);
    }

    int latency() override {
        return int(extension<clap_plugin_latency_t>(CLAP_EXT_LATENCY).get(plugin_));
    }

private:
    template <typename Extension>
    const Extension &extension(const char *id) {
        const void *found = plugin_->get_extension(plugin_, id);
        REQUIRE(found);
        return *static_cast<const Extension *>(found);
    }

    clap_id id_of(const std::string &symbol) {
        const auto &parameters = extension<clap_plugin_params_t>(CLAP_EXT_PARAMS);
        clap_param_info_t info;
        for (uint32_t index = 0;; index++) {
            REQUIRE(index < parameters.count(plugin_) &&
                    parameters.get_info(plugin_, index, &info));
            if (symbol != info.module) continue;
            REQUIRE(bool(info.flags & CLAP_PARAM_IS_AUTOMATABLE) == (symbol != "status"));
            return info.id;
        }
    }

    void load_from(std::istream &&source) {
        const clap_istream_t stream = {
            &source, [](auto *self, void *bytes, uint64_t size) {
                auto &from = *static_cast<std::istream *>(self->ctx);
                return int64_t(from.read(static_cast<char *>(bytes), size).gcount());
            }};
        REQUIRE(extension<clap_plugin_state_t>(CLAP_EXT_STATE).load(plugin_, &stream));
    }

    const clap_plugin_t *plugin_;
    const clap_plugin_gui_t *editor_ = nullptr;
    Events events_;
};

}  // namespace

std::unique_ptr<Instance> open_clap(const char *path, double rate) {
    return std::make_unique<Clap>(path, rate);
}
