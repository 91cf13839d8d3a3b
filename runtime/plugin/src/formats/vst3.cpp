// DPF's VST3 entry point, with what it lacks: offline renders, and a state that loads in any
// locale.
#include <DistrhoUtils.hpp>
#include <atomic>
#include <extra/ScopedSafeLocale.hpp>

#include "offline.h"
#include "src/travesty/audio_processor.h"
#include "src/travesty/component.h"
#include "src/travesty/factory.h"

extern "C" const void *dpf_GetPluginFactory();

namespace {

// DPF gives each object a table of functions of its own, on the heap, and all hold the same ones.
std::atomic<decltype(v3_audio_processor::process)> dpf_process;
std::atomic<decltype(v3_component::set_state)> dpf_set_state;
std::atomic<decltype(v3_plugin_factory::create_instance)> dpf_create_instance;

v3_result V3_API process(void *self, v3_process_data *data) {
    const OfflineScope scope(data->process_mode == V3_OFFLINE);
    return dpf_process.load()(self, data);
}

// DPF writes 0.5, and would read that as 0 in a host whose language writes 0,5.
v3_result V3_API set_state(void *self, v3_bstream **stream) {
    const DISTRHO_NAMESPACE::ScopedSafeLocale locale;
    return dpf_set_state.load()(self, stream);
}

v3_result V3_API create_instance(void *self, const v3_tuid kind, const v3_tuid iid, void **made) {
    const v3_result result = dpf_create_instance.load()(self, kind, iid, made);
    v3_audio_processor **processor = nullptr;
    if (result != V3_OK || v3_cpp_obj_query_interface(static_cast<v3_funknown **>(*made),
                                                      v3_audio_processor_iid, &processor) != V3_OK)
        return result;
    dpf_process = v3_cpp_obj(processor)->process;
    v3_cpp_obj(processor)->process = process;
    v3_cpp_obj_unref(processor);  // the component keeps it
    v3_component &component = (*static_cast<v3_component_cpp **>(*made))->comp;
    dpf_set_state = component.set_state;
    component.set_state = set_state;
    return result;
}

}  // namespace

DISTRHO_PLUGIN_EXPORT const void *GetPluginFactory() {
    const auto factory =
        static_cast<v3_plugin_factory **>(const_cast<void *>(dpf_GetPluginFactory()));
    dpf_create_instance = v3_cpp_obj(factory)->create_instance;
    v3_cpp_obj(factory)->create_instance = create_instance;
    return factory;
}
