# libmclab: the four layers as one library, shared and static.

set(MCLAB_LAYERS mclab_common mclab_server mclab_client mclab_harness)

add_library(mclab_shared SHARED)
add_library(mclab_static STATIC)
foreach(library mclab_shared mclab_static)
    target_link_libraries(${library} PUBLIC ${MCLAB_LAYERS})
    set_target_properties(${library} PROPERTIES OUTPUT_NAME mclab)
endforeach()
set_target_properties(mclab_shared PROPERTIES VERSION ${PROJECT_VERSION} SOVERSION 0)
