# add_kernels(NAME SOURCES...) builds and installs the Python module wimaxbr.NAME.
function(add_kernels name)
  pybind11_add_module(${name} NO_EXTRAS ${ARGN})
  target_include_directories(${name} PRIVATE ${PROJECT_SOURCE_DIR}/gr-wimaxbr)
  target_compile_options(${name} PRIVATE -fno-math-errno -fno-trapping-math -ffp-contract=fast)
  install(TARGETS ${name} DESTINATION ${WIMAXBR_PYTHON_DIR}/wimaxbr COMPONENT compiled)
endfunction()
