# Finds Python and pybind11, and sets WIMAXBR_PYTHON_DIR.

# The first python3 on PATH is often not the one that GNU Radio was built for.
if(NOT Python_EXECUTABLE)
  foreach(candidate python3 /usr/bin/python3)
    execute_process(COMMAND ${candidate} -c "import sys, gnuradio.gr; print(sys.executable, end='')"
                    OUTPUT_VARIABLE executable RESULT_VARIABLE failed ERROR_QUIET)
    if(NOT failed)
      set(Python_EXECUTABLE ${executable} CACHE FILEPATH "The Python to build for")
      break()
    endif()
  endforeach()
endif()
find_package(Python 3.10 REQUIRED COMPONENTS Interpreter Development.Module)

execute_process(COMMAND ${Python_EXECUTABLE} -m pybind11 --cmakedir OUTPUT_VARIABLE pybind11_hint
                OUTPUT_STRIP_TRAILING_WHITESPACE ERROR_QUIET)
find_package(pybind11 CONFIG REQUIRED HINTS ${pybind11_hint})

set(WIMAXBR_PYTHON_DIR "" CACHE STRING "Where the packages go under the prefix; empty to detect it")
if(SKBUILD)
  set(WIMAXBR_PYTHON_DIR .)
elseif(NOT WIMAXBR_PYTHON_DIR)
  # A folder that this Python searches, if the prefix has one.
  execute_process(COMMAND ${Python_EXECUTABLE} -c [[
import os, site, sys
folders = [*site.getsitepackages(), site.getusersitepackages()]
relative = [os.path.relpath(folder, sys.argv[1]) for folder in folders]
usual = "lib/python%d.%d/site-packages" % sys.version_info[:2]
print(next((path for path in relative if path.startswith("lib")), usual), end="")
]] ${CMAKE_INSTALL_PREFIX} OUTPUT_VARIABLE WIMAXBR_PYTHON_DIR)
  message(STATUS "Python packages go to ${CMAKE_INSTALL_PREFIX}/${WIMAXBR_PYTHON_DIR}")
endif()
