// What DPF needs to know at compile time. Hosts' projects hold the identifiers, so they never
// change.
#pragma once

#define DISTRHO_PLUGIN_BRAND "hrtf-pinn"
#define DISTRHO_PLUGIN_NAME "HRTF Panner"
#define DISTRHO_PLUGIN_URI "urn:hrtf-pinn:panner"
#define DISTRHO_PLUGIN_CLAP_ID "hrtf-pinn.panner"
#define DPF_VST3_DONT_USE_BRAND_ID  // which would give another ID under a newer DPF

#define DISTRHO_PLUGIN_CLAP_FEATURES "audio-effect", "utility", "stereo"
#define DISTRHO_PLUGIN_LV2_CATEGORY "lv2:SpatialPlugin"
#define DISTRHO_PLUGIN_VST3_CATEGORIES "Fx|Spatial|Stereo"

#define DISTRHO_PLUGIN_NUM_INPUTS 2
#define DISTRHO_PLUGIN_NUM_OUTPUTS 2
#define DISTRHO_PLUGIN_IS_RT_SAFE 1
#define DISTRHO_PLUGIN_WANT_LATENCY 1
#define DISTRHO_PLUGIN_WANT_STATE 1
#define DISTRHO_PLUGIN_WANT_FULL_STATE 1

#define DISTRHO_PLUGIN_HAS_UI 1
#define DISTRHO_PLUGIN_WANT_DIRECT_ACCESS 1  // DPF has no other way to send the editor an error
#define DISTRHO_UI_USE_NANOVG 1
#define DISTRHO_UI_FILE_BROWSER 1
#define DISTRHO_UI_DEFAULT_WIDTH 640
#define DISTRHO_UI_DEFAULT_HEIGHT 400
