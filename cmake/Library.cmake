# libmclab: the four layers as one library. Other projects link mclab::mclab (shared) or
# mclab::static, whether they found an installed copy or fetched the source.

set(MCLAB_LAYERS mclab_common mclab_server)
if(NOT WIN32)
    list(APPEND MCLAB_LAYERS mclab_client mclab_harness)
endif()

add_library(mclab_shared SHARED)
add_library(mclab_static STATIC)
foreach(library mclab_shared mclab_static)
    target_link_libraries(${library} PUBLIC "$<BUILD_INTERFACE:${MCLAB_LAYERS}>")
    set_target_properties(${library} PROPERTIES OUTPUT_NAME mclab)
endforeach()
set_target_properties(mclab_shared PROPERTIES VERSION ${PROJECT_VERSION} SOVERSION 0
                                              EXPORT_NAME mclab)
set_target_properties(mclab_static PROPERTIES EXPORT_NAME static)

add_library(mclab::mclab ALIAS mclab_shared)
add_library(mclab::static ALIAS mclab_static)

# A test holds the library against packaging/exported-symbols.txt. This target rewrites that list.
if(MCLAB_BUILD_TESTS)
    add_custom_target(list-symbols VERBATIM
        COMMAND ${CMAKE_COMMAND} -E env LC_ALL=C
                ${CMAKE_NM} --dynamic --defined-only --just-symbols $<TARGET_FILE:mclab_shared>
                > ${PROJECT_SOURCE_DIR}/packaging/exported-symbols.txt)
endif()
