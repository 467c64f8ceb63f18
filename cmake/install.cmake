include(CMakePackageConfigHelpers)

set(config_dir "${CMAKE_INSTALL_DATADIR}/cmake/modcomb")
set(pkgconfig_dir "${CMAKE_INSTALL_DATADIR}/pkgconfig")

install(TARGETS modcomb EXPORT modcombTargets)
install(DIRECTORY include/modcomb DESTINATION "${CMAKE_INSTALL_INCLUDEDIR}")
install(EXPORT modcombTargets NAMESPACE modcomb:: DESTINATION "${config_dir}")
install(FILES LICENSE DESTINATION "${CMAKE_INSTALL_DATADIR}/doc/modcomb")

# Every release keeps the public names of those before it.
write_basic_package_version_file(modcombConfigVersion.cmake
                                 COMPATIBILITY AnyNewerVersion ARCH_INDEPENDENT)
install(FILES cmake/modcombConfig.cmake "${PROJECT_BINARY_DIR}/modcombConfigVersion.cmake"
        DESTINATION "${config_dir}")

# A path from the .pc file itself, so that the install can be moved.
file(RELATIVE_PATH include_from_pkgconfig "${CMAKE_INSTALL_FULL_DATADIR}/pkgconfig"
     "${CMAKE_INSTALL_FULL_INCLUDEDIR}")
configure_file(cmake/modcomb.pc.in modcomb.pc @ONLY)
install(FILES "${PROJECT_BINARY_DIR}/modcomb.pc" DESTINATION "${pkgconfig_dir}")

if(PROJECT_IS_TOP_LEVEL)
  set(CPACK_GENERATOR TGZ)
  set(CPACK_PACKAGE_FILE_NAME "modcomb-${PROJECT_VERSION}")
  set(CPACK_SOURCE_GENERATOR TGZ)
  set(CPACK_SOURCE_IGNORE_FILES "/[.]git/" "^${PROJECT_SOURCE_DIR}/build/")
  include(CPack)
endif()
