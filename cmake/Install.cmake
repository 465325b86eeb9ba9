# What `cmake --install` lays down. The installed tree names no absolute path, so it can be moved.

include(GNUInstallDirs)
include(CMakePackageConfigHelpers)

foreach(program mclabd mclab)
    if(TARGET ${program})
        install(TARGETS ${program})
        install(FILES packaging/man/${program}.1 DESTINATION ${CMAKE_INSTALL_MANDIR}/man1)
    endif()
endforeach()
if(TARGET mclab)
    install(FILES packaging/completion/mclab.bash RENAME mclab
            DESTINATION ${CMAKE_INSTALL_DATADIR}/bash-completion/completions)
endif()
if(TARGET mclab_control_module)
    install(TARGETS mclab_control_module DESTINATION ${CMAKE_INSTALL_LIBDIR})
endif()
install(FILES LICENSE RENAME copyright TYPE DOC)

install(DIRECTORY common/include/ server/include/ client/include/ harness/include/ TYPE INCLUDE)
install(TARGETS mclab_shared mclab_static EXPORT mclab
        INCLUDES DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})

# What a program must link beside libmclab.a.
set(static_libraries ${LIBUV_LIBRARIES} ${CLIENT_DEPS_LIBRARIES} m pthread)
if(RHASH_LIBRARY AND RHASH_HEADERS)
    list(PREPEND static_libraries rhash)
endif()
list(REMOVE_DUPLICATES static_libraries)

# find_package(mclab)
set(package_dir ${CMAKE_INSTALL_LIBDIR}/cmake/mclab)
target_link_libraries(mclab_static INTERFACE "$<INSTALL_INTERFACE:${static_libraries}>")
install(EXPORT mclab NAMESPACE mclab:: FILE mclabConfig.cmake DESTINATION ${package_dir})
write_basic_package_version_file(mclabConfigVersion.cmake COMPATIBILITY SameMajorVersion)
install(FILES ${PROJECT_BINARY_DIR}/mclabConfigVersion.cmake DESTINATION ${package_dir})

# pkg-config mclab
foreach(folder PREFIX FULL_LIBDIR FULL_INCLUDEDIR)
    cmake_path(RELATIVE_PATH CMAKE_INSTALL_${folder} OUTPUT_VARIABLE PC_${folder}
               BASE_DIRECTORY ${CMAKE_INSTALL_FULL_LIBDIR}/pkgconfig)
endforeach()
list(TRANSFORM static_libraries PREPEND -l OUTPUT_VARIABLE PC_STATIC_FLAGS)
list(JOIN PC_STATIC_FLAGS " " PC_STATIC_FLAGS)
configure_file(packaging/mclab.pc.in mclab.pc @ONLY)
install(FILES ${PROJECT_BINARY_DIR}/mclab.pc DESTINATION ${CMAKE_INSTALL_LIBDIR}/pkgconfig)
