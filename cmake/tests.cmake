# ctest installs into a folder of the build, and runs the command from there.
set(stage ${PROJECT_BINARY_DIR}/stage)
foreach(component compiled python)
  add_test(NAME stage_${component} COMMAND ${CMAKE_COMMAND} --install ${PROJECT_BINARY_DIR}
                                           --component ${component} --prefix ${stage})
  set_tests_properties(stage_${component} PROPERTIES FIXTURES_SETUP staged)
endforeach()

foreach(detector amp tls cmud-d2)
  add_test(NAME loopback_${detector} COMMAND ${stage}/bin/wimaxbr loopback --detector ${detector}
                                             --stations 3 --frames 20 --traffic saturated --json)
  set_tests_properties(loopback_${detector} PROPERTIES FIXTURES_REQUIRED staged TIMEOUT 120
    PASS_REGULAR_EXPRESSION "\"frames\": 20,.*\"sent\": [56][0-9], \"missed\": [01], \"false\": [01],")
endforeach()
