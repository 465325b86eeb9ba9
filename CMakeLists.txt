cmake_minimum_required(VERSION 3.25)
project(mclab VERSION 0.1.0 LANGUAGES C DESCRIPTION "A memcached cluster in a process")

option(MCLAB_BUILD_CLI "Build the mclab command" ${PROJECT_IS_TOP_LEVEL})
option(MCLAB_BUILD_TESTS "Build the tests, benchmarks and examples" OFF)
option(MCLAB_WERROR "Treat warnings as errors" OFF)
set(MCLAB_SANITIZE "" CACHE STRING "Sanitizers to build with, such as address,undefined")

include(cmake/Settings.cmake)

add_subdirectory(common)
add_subdirectory(server)
add_subdirectory(client)
add_subdirectory(harness)
include(cmake/Library.cmake)

if(MCLAB_BUILD_CLI)
    add_subdirectory(cli)
endif()
if(MCLAB_BUILD_TESTS)
    enable_testing()
    add_subdirectory(tests)
endif()
