# The Debian package that `cpack` makes: the installed tree, and mclabd as a service.

# Only the package gets these two, because they belong outside any prefix.
install(FILES packaging/debian/mclabd.service DESTINATION /lib/systemd/system
        COMPONENT service EXCLUDE_FROM_ALL)
install(FILES packaging/debian/mclabd.default RENAME mclabd DESTINATION /etc/default
        COMPONENT service EXCLUDE_FROM_ALL)
set(CPACK_INSTALL_CMAKE_PROJECTS ${PROJECT_BINARY_DIR} mclab ALL /
                                 ${PROJECT_BINARY_DIR} mclab service /)

set(CPACK_GENERATOR DEB)
set(CPACK_SOURCE_GENERATOR "")
set(CPACK_STRIP_FILES ON)
set(CPACK_PACKAGE_CONTACT "The mclab project" CACHE STRING "The package's Maintainer field")
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION net)
set(CPACK_DEBIAN_PACKAGE_DESCRIPTION "\
mclabd is a server that behaves like memcached. mclab runs a cluster of them,
breaks it on purpose and reports what clients got wrong. libmclab offers the
server, the cluster and a distributing client to C and C++ programs.")
set(CPACK_DEBIAN_PACKAGE_RECOMMENDS libssl3) # loaded when TLS is first used
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_GENERATE_SHLIBS ON)
set(CPACK_DEBIAN_PACKAGE_GENERATE_SHLIBS_POLICY ">=")
set(CPACK_DEBIAN_PACKAGE_CONTROL_STRICT_PERMISSION ON)
set(CPACK_DEBIAN_PACKAGE_CONTROL_EXTRA conffiles postinst prerm postrm)
list(TRANSFORM CPACK_DEBIAN_PACKAGE_CONTROL_EXTRA PREPEND ${PROJECT_SOURCE_DIR}/packaging/debian/)

include(CPack)
