set(shim ${CMAKE_CURRENT_LIST_DIR}/../..)
set(required driver esp_timer)
if("${IDF_VERSION_MAJOR}.${IDF_VERSION_MINOR}" VERSION_GREATER_EQUAL 5.3)
  list(APPEND required esp_driver_uart)
endif()

idf_component_register(
  SRCS ${shim}/logferry.c ${CMAKE_CURRENT_LIST_DIR}/logferry_esp.c
  INCLUDE_DIRS ${shim} ${CMAKE_CURRENT_LIST_DIR}
  LDFRAGMENTS ${CMAKE_CURRENT_LIST_DIR}/linker.lf
  REQUIRES ${required})

if(NOT CMAKE_BUILD_EARLY_EXPANSION)
  # linker.lf gives the strings' bounds other names.
  target_link_options(${COMPONENT_LIB} INTERFACE
    "LINKER:--defsym=__start_lf_strings=_lf_strings_start" "LINKER:--defsym=__stop_lf_strings=_lf_strings_end")
  target_compile_definitions(${COMPONENT_LIB} PRIVATE LF_NOINIT PUBLIC LF_ESP_COMPONENT)
endif()
