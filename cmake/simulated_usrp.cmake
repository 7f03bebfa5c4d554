# Builds the simulated USRP if it can. The report says how that went, and `doctor` repeats it.
set(work ${PROJECT_BINARY_DIR}/simulated_usrp)
set(source ${PROJECT_SOURCE_DIR}/gr-wimaxbr/usrp)
set(script ${CMAKE_CURRENT_LIST_DIR}/simulated_usrp.py)
file(GLOB sources CONFIGURE_DEPENDS ${source}/*)
file(WRITE ${work}/configured "") # Running CMake again tries again, as after installing a header.

add_custom_command(
  OUTPUT ${work}/package/simulated_usrp.txt
  COMMAND ${Python_EXECUTABLE} ${script} ${work} $<IF:$<BOOL:${WIMAXBR_WERROR}>,required,optional>
          ${CMAKE_COMMAND} -S ${source} -G ${CMAKE_GENERATOR}
          -DCMAKE_MAKE_PROGRAM=${CMAKE_MAKE_PROGRAM} -DCMAKE_CXX_COMPILER=${CMAKE_CXX_COMPILER}
          -DCMAKE_CXX_FLAGS=${CMAKE_CXX_FLAGS} -DCMAKE_BUILD_TYPE=${CMAKE_BUILD_TYPE}
          -DWIMAXBR_WERROR=${WIMAXBR_WERROR}
  DEPENDS ${sources} ${script} ${work}/configured
  COMMENT "Building the simulated USRP" VERBATIM)
add_custom_target(simulated_usrp ALL DEPENDS ${work}/package/simulated_usrp.txt)
# An earlier install's plug-in must not outlive a build that made none.
set(installed "\${CMAKE_INSTALL_PREFIX}")
if(IS_ABSOLUTE ${WIMAXBR_PYTHON_DIR})
  set(installed "")
endif()
string(APPEND installed /${WIMAXBR_PYTHON_DIR}/wimaxbr/uhd_modules/libwimaxbr_sim.so)
install(CODE "file(REMOVE \"\$ENV{DESTDIR}${installed}\")" COMPONENT compiled)
install(DIRECTORY ${work}/package/ DESTINATION ${WIMAXBR_PYTHON_DIR}/wimaxbr COMPONENT compiled)
