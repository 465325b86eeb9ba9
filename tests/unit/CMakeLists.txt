# Every test_*.c is one program: server/store/test_lru.c becomes unit/server_store_lru.
# The other C files beside it are its helpers.

pkg_check_modules(CMOCKA REQUIRED IMPORTED_TARGET cmocka)

mclab_sources(sources)
set(tests ${sources})
list(FILTER tests INCLUDE REGEX "(^|/)test_[^/]*$")
list(FILTER sources EXCLUDE REGEX "(^|/)test_[^/]*$")

add_library(unit_helpers STATIC ${sources})
target_link_libraries(unit_helpers PUBLIC mclab_cli PkgConfig::CMOCKA)
target_compile_definitions(unit_helpers PUBLIC MCL_TEST_DATA="${PROJECT_SOURCE_DIR}/tests/data"
                           $<TARGET_PROPERTY:mclab_client,COMPILE_DEFINITIONS>)

add_custom_target(unit_tests)
foreach(source IN LISTS tests)
    string(REGEX REPLACE "test_([^/]*)\\.c$" "\\1" name ${source})
    string(REPLACE "/" "_" name ${name})
    add_executable(${name} ${source})
    target_link_libraries(${name} PRIVATE unit_helpers)
    set_target_properties(${name} PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/unit)
    add_dependencies(unit_tests ${name})
    add_test(NAME ${name} COMMAND ${name})
    set_tests_properties(${name} PROPERTIES TIMEOUT 600)
endforeach()
