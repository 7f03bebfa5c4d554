# The language and the warnings of all our C++.
if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()
set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)

option(WIMAXBR_WERROR "Treat compiler warnings, and a skipped simulated USRP, as errors" OFF)
add_compile_options(-Wall -Wextra -Wshadow $<$<BOOL:${WIMAXBR_WERROR}>:-Werror>)
