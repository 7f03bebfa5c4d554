# The simulated USRP: a plug-in that libuhd loads. It is a project of its own, so that the rest
# builds when it does not. cmake/simulated_usrp.py gives it UHD_LIBRARY and UHD_INCLUDE_DIR.
cmake_minimum_required(VERSION 3.18...3.31)
project(wimaxbr_sim LANGUAGES CXX)
include(../../cmake/compiler.cmake)

find_path(BOOST_INCLUDE_DIR boost/utility.hpp)
find_path(ZMQ_INCLUDE_DIR zmq.h)
find_library(ZMQ_LIBRARY zmq)
if(NOT BOOST_INCLUDE_DIR)
  message(FATAL_ERROR "Boost's headers are missing")
elseif(NOT (ZMQ_INCLUDE_DIR AND ZMQ_LIBRARY))
  message(FATAL_ERROR "ZeroMQ's headers or library are missing")
endif()
find_package(Threads REQUIRED)

file(GLOB sources CONFIGURE_DEPENDS *.cc)
add_library(wimaxbr_sim MODULE ${sources})
target_include_directories(wimaxbr_sim SYSTEM PRIVATE
  ${UHD_INCLUDE_DIR} ${BOOST_INCLUDE_DIR} ${ZMQ_INCLUDE_DIR})
target_link_libraries(wimaxbr_sim PRIVATE ${UHD_LIBRARY} ${ZMQ_LIBRARY} Threads::Threads)
# It only moves samples, and UHD's headers are slow to optimise.
target_compile_options(wimaxbr_sim PRIVATE -O1)
