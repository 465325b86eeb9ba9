# Every fuzz_NAME.c is one program, fuzz/NAME, and a test that runs it on inputs/NAME/.
# It is a libFuzzer target when MCLAB_SANITIZE has fuzzer-no-link; otherwise it only replays.

add_custom_target(fuzzers)
file(GLOB sources CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} fuzz_*.c)
foreach(source IN LISTS sources)
    string(REGEX REPLACE "^fuzz_(.*)\\.c$" "\\1" name ${source})
    add_executable(fuzz_${name} ${source})
    if(MCLAB_SANITIZE MATCHES fuzzer)
        target_link_options(fuzz_${name} PRIVATE -fsanitize=fuzzer)
    else()
        target_sources(fuzz_${name} PRIVATE replay.c)
    endif()
    target_link_libraries(fuzz_${name} PRIVATE mclab_cli)
    set_target_properties(fuzz_${name} PROPERTIES
                          OUTPUT_NAME ${name} RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/fuzz)
    add_dependencies(fuzzers fuzz_${name})

    file(GLOB inputs CONFIGURE_DEPENDS inputs/${name}/*)
    add_test(NAME fuzz_${name} COMMAND fuzz_${name} ${inputs})
    set_tests_properties(fuzz_${name} PROPERTIES TIMEOUT 600)
endforeach()

target_sources(fuzz_connection PRIVATE ../unit/server/session/talk.c)
target_sources(fuzz_login PRIVATE ../unit/server/session/talk.c)
