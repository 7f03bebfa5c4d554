# The simulated USRP: a plug-in that libuhd loads. Everything else works without it.
find_path(UHD_INCLUDE_DIR uhd/device.hpp)
find_library(UHD_LIBRARY uhd)
find_path(BOOST_INCLUDE_DIR boost/utility.hpp)
find_path(ZMQ_INCLUDE_DIR zmq.h)
find_library(ZMQ_LIBRARY zmq)
if(NOT (UHD_INCLUDE_DIR AND UHD_LIBRARY AND BOOST_INCLUDE_DIR AND ZMQ_INCLUDE_DIR AND ZMQ_LIBRARY))
  message(NOTICE "Skipping the simulated USRP: it needs libuhd-dev, libboost-dev and libzmq3-dev")
  return()
endif()
find_package(Threads REQUIRED)

add_library(wimaxbr_sim MODULE air_link.cc device.cc)
target_include_directories(wimaxbr_sim SYSTEM PRIVATE
  ${UHD_INCLUDE_DIR} ${BOOST_INCLUDE_DIR} ${ZMQ_INCLUDE_DIR})
target_link_libraries(wimaxbr_sim PRIVATE ${UHD_LIBRARY} ${ZMQ_LIBRARY} Threads::Threads)
# It only moves samples, and UHD's headers are slow to optimise.
target_compile_options(wimaxbr_sim PRIVATE -O1)
set_target_properties(wimaxbr_sim PROPERTIES INSTALL_RPATH_USE_LINK_PATH ON)
# UHD loads every file in a module folder, so this one holds nothing else.
install(TARGETS wimaxbr_sim DESTINATION ${WIMAXBR_PYTHON_DIR}/wimaxbr/uhd_modules COMPONENT compiled)
