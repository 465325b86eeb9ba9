# Each folder here that has a CMakeLists.txt is part of the build. The benchmarks need libmemcached,
# which we do not build for other systems.
file(GLOB lists CONFIGURE_DEPENDS */CMakeLists.txt)
if(CMAKE_CROSSCOMPILING)
    list(FILTER lists EXCLUDE REGEX /bench/CMakeLists.txt$)
endif()
foreach(list IN LISTS lists)
    cmake_path(GET list PARENT_PATH folder)
    add_subdirectory(${folder})
endforeach()
