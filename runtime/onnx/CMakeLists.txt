cmake_minimum_required(VERSION 3.16)
project(spatialiser C CXX)

set(ONNXRUNTIME_ROOT "$ENV{ONNXRUNTIME_ROOT}" CACHE PATH "ONNX Runtime, with include/ and lib/")
if(CMAKE_SOURCE_DIR STREQUAL PROJECT_SOURCE_DIR AND NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release)
endif()

find_path(ONNXRUNTIME_INCLUDE onnxruntime_c_api.h
  HINTS ${ONNXRUNTIME_ROOT}/include PATH_SUFFIXES onnxruntime)
find_library(ONNXRUNTIME_LIBRARY onnxruntime HINTS ${ONNXRUNTIME_ROOT}/lib)
if(NOT ONNXRUNTIME_INCLUDE OR NOT ONNXRUNTIME_LIBRARY)
  message(FATAL_ERROR "ONNX Runtime was not found. Unpack an archive from "
    "https://github.com/microsoft/onnxruntime/releases and pass -DONNXRUNTIME_ROOT=its/folder")
endif()
find_package(Threads REQUIRED)
if(NOT TARGET hrtf::hrtf)
  add_subdirectory(../c hrtf)
endif()

add_library(spatialiser STATIC
  src/delays.cpp src/filter_grid.cpp src/mixer.cpp src/near_filters.cpp src/onnx_filters.cpp
  src/onnx_session.cpp src/spatialiser.cpp)
get_target_property(hrtf_kind hrtf::hrtf TYPE)
if(NOT hrtf_kind STREQUAL "STATIC_LIBRARY") # which does not export its near field
  target_sources(spatialiser PRIVATE ../c/src/near_field.c)
endif()
add_library(hrtf::spatialiser ALIAS spatialiser)
set_target_properties(spatialiser PROPERTIES POSITION_INDEPENDENT_CODE ON)
target_compile_features(spatialiser PUBLIC cxx_std_17)
target_include_directories(spatialiser PUBLIC include)
target_include_directories(spatialiser SYSTEM PRIVATE ${ONNXRUNTIME_INCLUDE})
target_link_libraries(spatialiser PRIVATE hrtf::hrtf ${ONNXRUNTIME_LIBRARY} Threads::Threads)
