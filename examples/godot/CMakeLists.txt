# Builds the extension. Installing puts it, with its script, into a Godot project.
cmake_minimum_required(VERSION 3.17)
project(hrtf_godot LANGUAGES C CXX)

set(GODOT_CPP "" CACHE PATH "A checkout of godot-cpp")
if(NOT EXISTS "${GODOT_CPP}/CMakeLists.txt")
  message(FATAL_ERROR "Give -DGODOT_CPP=FOLDER, a checkout of godot-cpp, as docs/godot.md says.")
endif()
set(GODOTCPP_TARGET template_debug CACHE STRING "template_release is for a release export")
if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release)
endif()
set(BUILD_SHARED_LIBS OFF)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
add_subdirectory("${GODOT_CPP}" godot-cpp EXCLUDE_FROM_ALL) # first: it picks MSVC's runtime
add_subdirectory(../../runtime/c hrtf EXCLUDE_FROM_ALL)

add_library(hrtf_godot SHARED src/hrtf_effect.cpp src/register.cpp)
target_compile_features(hrtf_godot PRIVATE cxx_std_17)
target_include_directories(hrtf_godot PRIVATE ../common ../../runtime/onnx/src)
target_link_libraries(hrtf_godot PRIVATE godot-cpp hrtf)
set_target_properties(hrtf_godot PROPERTIES
  PREFIX "" OUTPUT_NAME hrtf.${GODOTCPP_TARGET} CXX_VISIBILITY_PRESET hidden)

install(DIRECTORY addon/ DESTINATION addons/hrtf)
install(FILES $<TARGET_FILE:hrtf_godot> DESTINATION addons/hrtf)
