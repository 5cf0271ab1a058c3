# pip takes the Python sources from the checkout.
if(SKBUILD)
  install(TARGETS wbary_core DESTINATION wbary)
  install(TARGETS wbary_program DESTINATION ${SKBUILD_SCRIPTS_DIR})
  return()
endif()

include(CMakePackageConfigHelpers)
set(config_folder ${CMAKE_INSTALL_LIBDIR}/cmake/wbary)

install(TARGETS wbary EXPORT wbary-targets)
install(DIRECTORY ${PROJECT_SOURCE_DIR}/include/ TYPE INCLUDE)
install(EXPORT wbary-targets NAMESPACE wbary:: DESTINATION ${config_folder})
write_basic_package_version_file(wbary-config-version.cmake COMPATIBILITY AnyNewerVersion)
configure_file(wbary-config.cmake wbary-config.cmake @ONLY)
install(FILES ${CMAKE_CURRENT_BINARY_DIR}/wbary-config.cmake
              ${CMAKE_CURRENT_BINARY_DIR}/wbary-config-version.cmake DESTINATION ${config_folder})

if(WBARY_PROGRAM)
  install(TARGETS wbary_program)
  install(FILES ${PROJECT_SOURCE_DIR}/README.md TYPE DOC)
  install(DIRECTORY ${PROJECT_SOURCE_DIR}/docs ${PROJECT_SOURCE_DIR}/configs TYPE DOC)
endif()

set(CPACK_GENERATOR DEB)
set(CPACK_STRIP_FILES ON)
set(CPACK_PACKAGE_CONTACT "The wbary maintainers" CACHE STRING "The package's Maintainer field")
set(CPACK_PACKAGE_DESCRIPTION "Barycenters and optimal transport, with bounds on the optimum.")
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION science)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
# The readers that are loaded on demand do not show in the binary.
set(CPACK_DEBIAN_PACKAGE_DEPENDS "openmpi-bin, libtiff6, libwebp7, libgif7, libexif12, libmatio11")
string(APPEND CPACK_DEBIAN_PACKAGE_DEPENDS ", libzip4, liblzf1, libgd3, libcgraph6, libnetcdf19")
# What a program needs in order to link the library.
set(CPACK_DEBIAN_PACKAGE_RECOMMENDS "libopenmpi-dev, libfmt-dev, libhwy-dev, libmetis-dev")
string(APPEND CPACK_DEBIAN_PACKAGE_RECOMMENDS ", libunistring-dev")
include(CPack)
