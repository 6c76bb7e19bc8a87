# Installs a library so that pkg-config and find_package find it, wherever its prefix is moved.
include(CMakePackageConfigHelpers)

# The way from one installed folder to another. Each is absolute, or relative to the prefix.
function(dstc_path_between result from to)
    get_filename_component(from "${from}" ABSOLUTE BASE_DIR "${CMAKE_INSTALL_PREFIX}/")
    get_filename_component(to "${to}" ABSOLUTE BASE_DIR "${CMAKE_INSTALL_PREFIX}/")
    file(RELATIVE_PATH path "${from}" "${to}")
    set(${result} "${path}" PARENT_SCOPE)
endfunction()

# The folder of the library being loaded, in a run path.
if(APPLE)
    set(DSTC_ORIGIN @loader_path)
else()
    set(DSTC_ORIGIN $ORIGIN)
endif()

function(dstc_install_library name)
    cmake_parse_arguments(PARSE_ARGV 1 library "" "NAMESPACE;DESCRIPTION;REQUIRES" "DEPENDENCIES")
    set_target_properties(${name} PROPERTIES VERSION ${PROJECT_VERSION}
                          SOVERSION ${PROJECT_VERSION_MAJOR})
    set(cmake_dir ${CMAKE_INSTALL_LIBDIR}/cmake/${name})
    install(TARGETS ${name} EXPORT ${name})
    install(EXPORT ${name} NAMESPACE ${library_NAMESPACE}:: FILE ${name}Targets.cmake
            DESTINATION ${cmake_dir})

    list(TRANSFORM library_DEPENDENCIES REPLACE ".+" "find_dependency(\\0)\n")
    string(JOIN "" find_dependencies ${library_DEPENDENCIES})
    configure_file(${PROJECT_SOURCE_DIR}/cmake/Config.cmake.in package/${name}Config.cmake @ONLY)
    set(made ${CMAKE_CURRENT_BINARY_DIR}/package/${name})
    write_basic_package_version_file(${made}ConfigVersion.cmake COMPATIBILITY SameMajorVersion)
    install(FILES ${made}Config.cmake ${made}ConfigVersion.cmake DESTINATION ${cmake_dir})

    if(CMAKE_INSTALL_PREFIX STREQUAL "/usr")
        # pkg-config leaves the system's folders out only if they are spelled plainly.
        set(libdir ${CMAKE_INSTALL_FULL_LIBDIR})
        set(includedir ${CMAKE_INSTALL_FULL_INCLUDEDIR})
    else()
        dstc_path_between(to_headers ${CMAKE_INSTALL_LIBDIR} ${CMAKE_INSTALL_INCLUDEDIR})
        set(libdir "\${pcfiledir}/..")
        set(includedir "\${libdir}/${to_headers}")
    endif()
    configure_file(${PROJECT_SOURCE_DIR}/cmake/library.pc.in ${made}.pc @ONLY)
    install(FILES ${made}.pc DESTINATION ${CMAKE_INSTALL_LIBDIR}/pkgconfig)
endfunction()
