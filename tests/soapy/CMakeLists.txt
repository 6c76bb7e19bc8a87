enable_language(CXX)
find_package(PkgConfig REQUIRED)
pkg_check_modules(SOAPY REQUIRED IMPORTED_TARGET SoapySDR)

add_library(dstc_virtual_radio MODULE virtual_radio.cc)
target_compile_features(dstc_virtual_radio PRIVATE cxx_std_17)
target_link_libraries(dstc_virtual_radio PRIVATE PkgConfig::SOAPY)
# Outside SoapySDR's search path: only the tests load it.
install(TARGETS dstc_virtual_radio DESTINATION ${CMAKE_INSTALL_DATADIR}/gr-dstc/tests)
