cmake_minimum_required(VERSION 3.16)
project(hrtf VERSION 0.1.0 LANGUAGES C)

include(CheckCSourceCompiles)
include(CMakePackageConfigHelpers)
include(GNUInstallDirs)

option(HRTF_PLAIN "Use plain C only, with no vector types" OFF)
option(HRTF_DISPATCH "On x86-64, add AVX2 and AVX-512 and choose when a model is opened" ON)

if(CMAKE_SOURCE_DIR STREQUAL PROJECT_SOURCE_DIR AND NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release)
endif()
if(NOT CMAKE_SYSTEM_NAME STREQUAL "Generic")
  set(CMAKE_POSITION_INDEPENDENT_CODE ON)
endif()

function(hrtf_configure target)
  target_include_directories(${target} PUBLIC
    $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
    $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
  set_target_properties(${target} PROPERTIES
    C_STANDARD 99 C_STANDARD_REQUIRED ON C_EXTENSIONS OFF C_VISIBILITY_PRESET hidden)
  if(MSVC)
    set_target_properties(${target} PROPERTIES C_STANDARD 11) # it has no C99 mode
  else()
    # Strict C99 would forbid fused multiply-adds.
    target_compile_options(${target} PRIVATE -Wall -Wextra -Wpedantic -ffp-contract=fast)
  endif()
endfunction()

add_library(hrtf
  src/checksum.c src/dispatch.c src/heap.c src/kernel.c src/near_field.c src/open.c src/query.c
  src/status.c src/transform_plan.c src/render_controls.c src/render_distance.c src/render_fades.c
  src/render_kernel.c src/render_motion.c src/render_open.c src/render_paths.c
  src/render_process.c src/render_tables.c)
add_library(hrtf::hrtf ALIAS hrtf)
hrtf_configure(hrtf)
set_target_properties(hrtf PROPERTIES
  VERSION ${PROJECT_VERSION} SOVERSION 0 DEFINE_SYMBOL HRTF_BUILDING_DLL)
if(MINGW AND BUILD_SHARED_LIBS)
  set_target_properties(hrtf PROPERTIES PREFIX "") # hrtf.dll, as from MSVC
endif()
if(NOT MSVC)
  target_link_libraries(hrtf PRIVATE m)
endif()

function(hrtf_add_kernel name)
  add_library(hrtf_${name} OBJECT src/kernel.c src/render_kernel.c)
  hrtf_configure(hrtf_${name})
  target_compile_definitions(hrtf_${name} PRIVATE HRTF_KERNEL=${name})
  target_compile_options(hrtf_${name} PRIVATE ${ARGN})
  if(MINGW AND CMAKE_C_COMPILER_ID STREQUAL "GNU")
    # On Windows, GCC spills wide registers as if the stack were aligned for them (its bug 54412).
    target_compile_options(hrtf_${name} PRIVATE -Wa,-muse-unaligned-vector-move)
  endif()
  target_sources(hrtf PRIVATE $<TARGET_OBJECTS:hrtf_${name}>)
endfunction()

if(HRTF_PLAIN)
  target_compile_definitions(hrtf PRIVATE HRTF_PLAIN)
elseif(HRTF_DISPATCH AND MSVC)
  if(CMAKE_C_COMPILER_ARCHITECTURE_ID STREQUAL "x64")
    hrtf_add_kernel(avx2 /arch:AVX2)
    hrtf_add_kernel(avx512 /arch:AVX512)
    target_compile_definitions(hrtf PRIVATE HRTF_DISPATCH)
  endif()
elseif(HRTF_DISPATCH)
  check_c_source_compiles("
    #ifndef __x86_64__
    #error another processor
    #endif
    int main(void) { return __builtin_cpu_supports(\"avx512f\"); }" HRTF_CAN_DISPATCH)
  if(HRTF_CAN_DISPATCH)
    hrtf_add_kernel(avx2 -mavx2 -mfma -mf16c)
    hrtf_add_kernel(avx512 -mavx512f -mfma -mf16c)
    target_compile_definitions(hrtf PRIVATE HRTF_DISPATCH)
  endif()
endif()

set(package_folder ${CMAKE_INSTALL_LIBDIR}/cmake/hrtf)
write_basic_package_version_file(hrtf-config-version.cmake COMPATIBILITY AnyNewerVersion)
install(TARGETS hrtf EXPORT hrtf)
install(FILES include/hrtf.h TYPE INCLUDE)
install(EXPORT hrtf NAMESPACE hrtf:: FILE hrtf-config.cmake DESTINATION ${package_folder})
install(FILES ${PROJECT_BINARY_DIR}/hrtf-config-version.cmake DESTINATION ${package_folder})
