# The programs that tests/runtime/test_c_library.py runs.
cmake_minimum_required(VERSION 3.16)
project(hrtf_tests C)
add_compile_options(-Wall -Wextra -Werror)
add_subdirectory(../../../runtime/c hrtf)

foreach(program query contract threads fuzz)
  add_executable(${program} EXCLUDE_FROM_ALL ${program}.c)
  target_link_libraries(${program} hrtf::hrtf)
endforeach()
target_link_options(contract PRIVATE LINKER:--wrap=malloc,--wrap=calloc,--wrap=free)
target_link_options(threads PRIVATE -pthread)
target_link_options(fuzz PRIVATE -fsanitize=fuzzer)
