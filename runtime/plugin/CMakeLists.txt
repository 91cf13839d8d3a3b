cmake_minimum_required(VERSION 3.16)
project(hrtf_panner C CXX)

set(DPF_ROOT "" CACHE PATH "A checkout of DPF; by default, Debian's dpf-source")
set(ONNXRUNTIME_ROOT "$ENV{ONNXRUNTIME_ROOT}" CACHE PATH "ONNX Runtime, to play .onnx models too")
find_program(HRTF_EXPORT hrtf-export DOC "Fits the built-in head")
if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release)
endif()
set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)

if(NOT DPF_ROOT)
  set(DPF_ROOT /usr/share/dpf)
endif()
if(NOT EXISTS "${DPF_ROOT}/distrho/src/DistrhoPluginCLAP.cpp")
  message(FATAL_ERROR "DPF was not found in ${DPF_ROOT}, or is too old for CLAP. Install Debian's "
    "dpf-source, or run `git clone --recursive https://github.com/DISTRHO/DPF` and set DPF_ROOT.")
endif()
if(NOT HRTF_EXPORT)
  message(FATAL_ERROR "hrtf-export, which makes the built-in head, was not found. Use "
    "`make plugins`, or pass -DHRTF_EXPORT=its/path")
endif()
add_subdirectory("${DPF_ROOT}" dpf EXCLUDE_FROM_ALL)
add_subdirectory(../c hrtf EXCLUDE_FROM_ALL)

add_custom_command(OUTPUT built_in_head.inc
  COMMAND "${HRTF_EXPORT}" --demo -o built_in_head.hrtf --compact --playback
  COMMAND "${CMAKE_COMMAND}" -DFROM=built_in_head.hrtf -DTO=built_in_head.inc
    -P "${PROJECT_SOURCE_DIR}/cmake/embed.cmake"
  COMMENT "Fitting the built-in head" VERBATIM)

set(name hrtf-panner)
set(dsp src/controls.cpp src/model_choice.cpp src/model_file.cpp src/packed_player.cpp
  src/panner.cpp src/swapper.cpp)
if(ONNXRUNTIME_ROOT)
  add_subdirectory(../onnx spatialiser EXCLUDE_FROM_ALL)
  list(APPEND dsp src/onnx_player.cpp)
else()
  list(APPEND dsp src/without_onnx.cpp)
endif()

set(targets vst3 lv2)
if(COMMAND dpf__build_clap)
  list(APPEND targets clap)
endif()
dpf_add_plugin(${name} MONOLITHIC
  USE_FILE_BROWSER TRUE # for a DPF newer than 1.7; older ones ignore it here
  TARGETS ${targets}
  FILES_UI src/editor.cpp
  FILES_DSP ${dsp} "${PROJECT_BINARY_DIR}/built_in_head.inc")
if(NOT TARGET ${name}-clap) # DPF 1.6 has the format, but no CMake rule for it
  dpf__add_module(${name}-clap)
  dpf__add_plugin_main(${name}-clap clap)
  dpf__add_ui_main(${name}-clap clap TRUE)
  dpf__set_module_export_list(${name}-clap clap)
  target_link_libraries(${name}-clap PRIVATE ${name}-dsp ${name}-ui)
  set_target_properties(${name}-clap PROPERTIES
    OUTPUT_NAME ${name} PREFIX "" SUFFIX .clap LIBRARY_OUTPUT_DIRECTORY bin)
endif()

target_include_directories(${name} PUBLIC src ../onnx/src "${PROJECT_BINARY_DIR}")
target_include_directories(${name} SYSTEM PUBLIC "${DPF_ROOT}/distrho" "${DPF_ROOT}/dgl")
target_link_libraries(${name}-dsp PRIVATE hrtf::hrtf $<TARGET_NAME_IF_EXISTS:hrtf::spatialiser>)

# Hosts enter through src/formats, which calls DPF's entry points under other names.
foreach(entry GetPluginFactory clap_entry lv2_descriptor)
  set_property(SOURCE "${DPF_ROOT_DIR}/distrho/DistrhoPluginMain.cpp"
    APPEND PROPERTY COMPILE_DEFINITIONS ${entry}=dpf_${entry})
endforeach()
foreach(format vst3 clap lv2)
  target_sources(${name}-${format} PRIVATE src/formats/${format}.cpp)
  list(APPEND entries src/formats/${format}.cpp)
endforeach()
set(describe_lv2 "${PROJECT_SOURCE_DIR}/cmake/describe_lv2.cmake")
set_property(TARGET ${name}-lv2 APPEND PROPERTY LINK_DEPENDS "${describe_lv2}")
add_custom_command(TARGET ${name}-lv2 POST_BUILD
  COMMAND "${CMAKE_COMMAND}" "-DTTL=$<TARGET_FILE_DIR:${name}-lv2>/${name}.ttl"
    -P "${describe_lv2}" VERBATIM)

if(NOT MSVC)
  set_property(SOURCE ${dsp} ${entries} src/editor.cpp PROPERTY COMPILE_OPTIONS -Wall -Wextra)
endif()
