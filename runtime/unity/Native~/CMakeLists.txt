# Builds the C library and puts it where Unity looks. The ~ hides this folder from Unity.
cmake_minimum_required(VERSION 3.16)
project(hrtf_unity LANGUAGES C)

get_filename_component(package "${PROJECT_SOURCE_DIR}" DIRECTORY)
set(HRTF_PLUGINS "${package}/Plugins" CACHE PATH "Gets a folder for each system's library")

if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release)
endif()
set(CMAKE_MSVC_RUNTIME_LIBRARY MultiThreaded) # players need no redistributable
if(NOT IOS) # there, Unity links plugins into the program
  set(BUILD_SHARED_LIBS ON)
endif()
add_subdirectory("${package}/../c" hrtf)

# One file with the plain name, in place of a versioned one and links to it.
set_property(TARGET hrtf PROPERTY VERSION)
set_property(TARGET hrtf PROPERTY SOVERSION)

set(folder "${HRTF_PLUGINS}/${CMAKE_SYSTEM_NAME}")
add_custom_target(plugin ALL
  COMMAND "${CMAKE_COMMAND}" -E make_directory "${folder}"
  COMMAND "${CMAKE_COMMAND}" -E copy_if_different "$<TARGET_FILE:hrtf>" "${folder}"
  COMMENT "Placing the library in ${folder}"
  VERBATIM)
add_dependencies(plugin hrtf)
