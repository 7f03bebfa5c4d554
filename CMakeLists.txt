cmake_minimum_required(VERSION 3.18)
project(gr-wimaxbr LANGUAGES CXX)

if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()
set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)

option(WIMAXBR_WERROR "Treat compiler warnings as errors" OFF)
add_compile_options(-Wall -Wextra -Wshadow $<$<BOOL:${WIMAXBR_WERROR}>:-Werror>)

include(cmake/python.cmake)
include(cmake/kernels.cmake)

# Each folder installs its files under ${WIMAXBR_PYTHON_DIR}/wimaxbr as the component "compiled".
foreach(part detect phy sim usrp)
  if(EXISTS ${PROJECT_SOURCE_DIR}/gr-wimaxbr/${part}/CMakeLists.txt)
    add_subdirectory(gr-wimaxbr/${part})
  endif()
endforeach()

install(DIRECTORY python/ DESTINATION ${WIMAXBR_PYTHON_DIR} COMPONENT python
        FILES_MATCHING PATTERN "*.py" PATTERN "py.typed" PATTERN "__pycache__" EXCLUDE)

set(share share/gnuradio)
if(SKBUILD)
  set(share ${SKBUILD_DATA_DIR}/${share})
endif()
install(DIRECTORY grc/ DESTINATION ${share}/grc/blocks COMPONENT grc)
install(DIRECTORY apps/ DESTINATION ${share}/examples/wimaxbr COMPONENT grc
        FILES_MATCHING PATTERN "*.grc")

if(NOT SKBUILD) # pip writes the command, and uninstalls, by itself.
  configure_file(cmake/wimaxbr.in wimaxbr @ONLY)
  install(PROGRAMS ${PROJECT_BINARY_DIR}/wimaxbr DESTINATION bin COMPONENT python)
  add_custom_target(uninstall ${CMAKE_COMMAND} -P ${PROJECT_SOURCE_DIR}/cmake/uninstall.cmake)
  enable_testing()
  include(cmake/tests.cmake)
endif()
