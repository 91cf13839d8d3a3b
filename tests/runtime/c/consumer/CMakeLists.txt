# A C++ project that uses the installed library.
cmake_minimum_required(VERSION 3.16)
project(consumer CXX)
find_package(hrtf 0.1 REQUIRED)
add_executable(consumer main.cpp)
target_compile_options(consumer PRIVATE -Wall -Wextra -Wpedantic -Werror)
target_include_directories(consumer PRIVATE ${MODEL_FOLDER})
target_link_libraries(consumer hrtf::hrtf)
