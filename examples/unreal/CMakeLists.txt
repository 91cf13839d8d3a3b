# Builds the C library. Installing puts it, with the plugin's source, into an Unreal project.
cmake_minimum_required(VERSION 3.16)
project(hrtf_unreal LANGUAGES C)

if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release)
endif()
set(BUILD_SHARED_LIBS OFF)
add_subdirectory(../../runtime/c hrtf EXCLUDE_FROM_ALL) # without its own install rules
add_custom_target(library ALL)
add_dependencies(library hrtf)

set(plugin Plugins/HrtfAudio)
install(DIRECTORY HrtfAudio DESTINATION Plugins)
install(DIRECTORY DESTINATION ${plugin}/Resources)
install(FILES ../../runtime/c/include/hrtf.h ../common/single_source.h
  DESTINATION ${plugin}/ThirdParty/include)
install(FILES $<TARGET_FILE:hrtf> DESTINATION ${plugin}/ThirdParty/${CMAKE_SYSTEM_NAME})
