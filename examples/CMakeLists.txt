# Builds each C example. mclab's own build includes this folder, and it also stands alone against
# an installed mclab:
#
#     cmake -S examples -B build-examples && cmake --build build-examples

cmake_minimum_required(VERSION 3.25)
project(mclab_examples LANGUAGES C)

if(NOT TARGET mclab::mclab)
    find_package(mclab REQUIRED)
endif()
set(MCLAB_EXAMPLES_LINK mclab::mclab CACHE STRING "mclab::mclab (shared) or mclab::static")
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})

file(GLOB sources CONFIGURE_DEPENDS *.c)
foreach(source IN LISTS sources)
    cmake_path(GET source STEM name)
    add_executable(example_${name} ${source})
    target_link_libraries(example_${name} PRIVATE ${MCLAB_EXAMPLES_LINK})
    set_target_properties(example_${name} PROPERTIES OUTPUT_NAME ${name})
endforeach()
