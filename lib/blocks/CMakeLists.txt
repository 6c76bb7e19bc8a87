file(GLOB sources CONFIGURE_DEPENDS *.cc)
add_library(gnuradio-dstc SHARED ${sources})
target_link_libraries(gnuradio-dstc PUBLIC dstc gnuradio::gnuradio-runtime)
set_target_properties(gnuradio-dstc PROPERTIES VERSION ${PROJECT_VERSION} SOVERSION 1
                      INSTALL_RPATH "$ORIGIN")

install(TARGETS gnuradio-dstc)
install(DIRECTORY ${PROJECT_SOURCE_DIR}/include/gr-dstc/blocks
        DESTINATION ${CMAKE_INSTALL_INCLUDEDIR}/gr-dstc)
