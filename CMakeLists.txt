cmake_minimum_required(VERSION 3.18)
project(gr-wimaxbr LANGUAGES CXX)

if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()
set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)

option(WIMAXBR_WERROR "Treat compiler warnings as errors" OFF)
add_compile_options(-Wall -Wextra -Wshadow $<$<BOOL:${WIMAXBR_WERROR}>:-Werror>)

find_package(Python 3.10 REQUIRED COMPONENTS Interpreter Development.Module)
find_package(pybind11 CONFIG REQUIRED)

set(WIMAXBR_PYTHON_DIR "." CACHE STRING "Where the Python packages go, under the prefix")

# Each folder installs its files under ${WIMAXBR_PYTHON_DIR}/wimaxbr as the component "compiled".
foreach(part detect radio usrp)
  if(EXISTS ${PROJECT_SOURCE_DIR}/gr-wimaxbr/${part}/CMakeLists.txt)
    add_subdirectory(gr-wimaxbr/${part})
  endif()
endforeach()
