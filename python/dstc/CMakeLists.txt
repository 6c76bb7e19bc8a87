set(package_dir ${DSTC_PYTHON_DIR}/gnuradio/dstc)

file(GLOB sources CONFIGURE_DEPENDS bindings/*.cc)
pybind11_add_module(dstc_python NO_EXTRAS ${sources})
target_link_libraries(dstc_python PRIVATE gnuradio-dstc)
# The bindings do no arithmetic, and optimising them doubles the time of a build.
target_compile_options(dstc_python PRIVATE -O1)
file(RELATIVE_PATH to_libraries /${package_dir} /${CMAKE_INSTALL_LIBDIR})
set_target_properties(dstc_python PROPERTIES INSTALL_RPATH "$ORIGIN/${to_libraries}")

install(TARGETS dstc_python DESTINATION ${package_dir})
install(DIRECTORY ./ DESTINATION ${package_dir} PATTERN bindings EXCLUDE
        PATTERN __pycache__ EXCLUDE PATTERN CMakeLists.txt EXCLUDE)
