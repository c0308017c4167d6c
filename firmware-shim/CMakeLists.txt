# add_subdirectory(firmware-shim), then target_link_libraries(app PRIVATE logferry).
# Under ESP-IDF this folder is a component. Zephyr starts from zephyr/module.yml.
if(ESP_PLATFORM)
  include(${CMAKE_CURRENT_LIST_DIR}/ports/esp-idf/component.cmake)
  return()
endif()

cmake_minimum_required(VERSION 3.13)
project(logferry C)

# These are built as part of the firmware, with its flags and its LF_ options.
add_library(logferry INTERFACE)
target_sources(logferry INTERFACE ${CMAKE_CURRENT_LIST_DIR}/logferry.c)
target_include_directories(logferry INTERFACE ${CMAKE_CURRENT_LIST_DIR})

add_library(logferry_posix INTERFACE)
target_sources(logferry_posix INTERFACE ${CMAKE_CURRENT_LIST_DIR}/ports/posix/logferry_posix.c)
target_include_directories(logferry_posix INTERFACE ${CMAKE_CURRENT_LIST_DIR}/ports/posix)
target_link_libraries(logferry_posix INTERFACE logferry)

add_library(logferry_systick INTERFACE)
target_sources(logferry_systick INTERFACE ${CMAKE_CURRENT_LIST_DIR}/ports/cortex-m/logferry_systick.c)
target_include_directories(logferry_systick INTERFACE ${CMAKE_CURRENT_LIST_DIR}/ports/cortex-m)
target_link_libraries(logferry_systick INTERFACE logferry)
