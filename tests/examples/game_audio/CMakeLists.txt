# The example, and the programs that tests/examples/test_game_audio.py runs.
cmake_minimum_required(VERSION 3.16)
project(game_audio_tests C CXX)
add_compile_options(-Wall -Wextra -Werror)
add_subdirectory(../../../examples/game_audio example)

add_executable(offline offline.c)
add_executable(hand_over hand_over.cpp)
target_link_libraries(offline spatialiser)
target_link_libraries(hand_over spatialiser hrtf::hrtf)
target_include_directories(hand_over PRIVATE ../../../runtime/onnx/src)
