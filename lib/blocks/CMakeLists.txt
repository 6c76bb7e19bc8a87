file(GLOB sources CONFIGURE_DEPENDS *.cc)
add_library(gnuradio-dstc SHARED ${sources})
target_link_libraries(gnuradio-dstc PUBLIC dstc gnuradio::gnuradio-runtime)
set_target_properties(gnuradio-dstc PROPERTIES INSTALL_RPATH ${DSTC_ORIGIN}
                      UNITY_BUILD ${DSTC_UNITY} UNITY_BUILD_BATCH_SIZE 0)
if(NOT APPLE)
    target_link_options(gnuradio-dstc PRIVATE
                        "LINKER:--version-script=${PROJECT_SOURCE_DIR}/cmake/blocks.map")
endif()

dstc_install_library(gnuradio-dstc NAMESPACE gnuradio DESCRIPTION "${PROJECT_DESCRIPTION}"
                     REQUIRES "dstc gnuradio-runtime" DEPENDENCIES dstc "Gnuradio 3.10")
install(DIRECTORY ${PROJECT_SOURCE_DIR}/include/gr-dstc/blocks
        DESTINATION ${CMAKE_INSTALL_INCLUDEDIR}/gr-dstc)
