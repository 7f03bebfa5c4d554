cmake_minimum_required(VERSION 3.18...3.31)
project(gr-wimaxbr LANGUAGES CXX)

include(cmake/compiler.cmake)
include(cmake/python.cmake)
include(cmake/kernels.cmake)

# Each folder installs its files under ${WIMAXBR_PYTHON_DIR}/wimaxbr as the component "compiled".
foreach(part detect mac node phy phy/ofdm sim)
  add_subdirectory(gr-wimaxbr/${part})
endforeach()
include(cmake/simulated_usrp.cmake)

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
