cmake_minimum_required(VERSION 3.16)
project(game_audio C CXX)

option(SPATIALISER_HOST "Build the SDL2 host" ON)
if(CMAKE_SOURCE_DIR STREQUAL PROJECT_SOURCE_DIR AND NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release)
endif()

add_subdirectory(../../runtime/onnx spatialiser)

if(SPATIALISER_HOST)
  find_package(SDL2 REQUIRED)
  add_executable(host host.cpp)
  target_link_libraries(host hrtf::spatialiser $<TARGET_NAME_IF_EXISTS:SDL2::SDL2main> SDL2::SDL2)
endif()
