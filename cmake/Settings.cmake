# How every target is compiled, and the two functions that the folders declare themselves with.

if(PROJECT_IS_TOP_LEVEL AND NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
    set(CMAKE_BUILD_TYPE RelWithDebInfo CACHE STRING "Build type" FORCE)
endif()

set(CMAKE_C_STANDARD 11)
set(CMAKE_C_STANDARD_REQUIRED ON)
set(CMAKE_C_EXTENSIONS OFF)
set(CMAKE_C_VISIBILITY_PRESET hidden)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)
set(CMAKE_LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/lib)
set(CMAKE_ARCHIVE_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/lib)

find_package(PkgConfig REQUIRED)
find_package(Threads REQUIRED)

add_compile_definitions(_GNU_SOURCE MCL_VERSION="${PROJECT_VERSION}")
add_compile_options(-Wall -Wextra -Wpedantic -Wshadow -Wstrict-prototypes -Wmissing-prototypes
                    -Wformat=2 -Wvla -Wundef -Wwrite-strings $<$<BOOL:${MCLAB_WERROR}>:-Werror>)
if(APPLE)
    add_compile_definitions(_DARWIN_C_SOURCE)
endif()
# By default gcc clears a struct as large as an event with `rep stos`, which is slow to start. With
# this tuning it uses plain stores, and a harness node is up to 3% faster. Any x86-64 runs the code.
if(CMAKE_C_COMPILER_ID STREQUAL GNU AND CMAKE_SYSTEM_PROCESSOR STREQUAL x86_64
   AND NOT CMAKE_C_FLAGS MATCHES "-march=native|-mtune")
    add_compile_options(-mtune=skylake)
endif()
if(MCLAB_SANITIZE)
    add_compile_options(-fsanitize=${MCLAB_SANITIZE} -fno-sanitize-recover=all
                        -fno-omit-frame-pointer -UNDEBUG)
    add_link_options(-fsanitize=${MCLAB_SANITIZE})
endif()

# Private headers are named from the root: "server/store/store.h".
include_directories(${PROJECT_SOURCE_DIR})

# mclab_sources(VAR [EXCLUDE regex]): the C files below the current folder.
function(mclab_sources var)
    cmake_parse_arguments(ARG "" "EXCLUDE" "" ${ARGN})
    file(GLOB_RECURSE files CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} *.c)
    if(ARG_EXCLUDE)
        list(FILTER files EXCLUDE REGEX ${ARG_EXCLUDE})
    endif()
    set(${var} ${files} PARENT_SCOPE)
endfunction()

# mclab_layer(NAME [EXCLUDE regex] USES target...): the current folder as one layer of libmclab.
function(mclab_layer name)
    cmake_parse_arguments(ARG "" "EXCLUDE" "USES" ${ARGN})
    mclab_sources(files EXCLUDE ${ARG_EXCLUDE})
    add_library(${name} OBJECT ${files})
    target_include_directories(${name} PUBLIC include)
    target_link_libraries(${name} PUBLIC ${ARG_USES})
endfunction()
