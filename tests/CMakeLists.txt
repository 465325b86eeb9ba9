# Each folder here that has a CMakeLists.txt is part of the build. For another system, only the
# unit tests are.
file(GLOB lists CONFIGURE_DEPENDS */CMakeLists.txt)
if(CMAKE_CROSSCOMPILING)
    set(lists unit/CMakeLists.txt)
endif()
foreach(list IN LISTS lists)
    cmake_path(GET list PARENT_PATH folder)
    add_subdirectory(${folder})
endforeach()
