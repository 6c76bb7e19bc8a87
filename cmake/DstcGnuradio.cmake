# Finds GNU Radio, the Python that it was built for, and a pybind11 that matches it.
# Sets PYTHON_EXECUTABLE and DSTC_PACKAGE_DIR.
set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)

set(DSTC_PYTHON_DIR "" CACHE STRING
    "Where the gnuradio package goes, relative to the prefix; empty for where Python looks")

# Most of the time of a C++ file goes into the same headers, so a first build is several times
# faster with the files joined. Behind ccache, rebuilding one file matters more.
if(CMAKE_CXX_COMPILER_LAUNCHER)
    set(join_by_default OFF)
else()
    set(join_by_default ON)
endif()
option(DSTC_UNITY "Compile each C++ library as one file" ${join_by_default})

# CMake looks for packages beside each folder on PATH, and would mix conda's Boost, fmt or pybind11
# with the system's GNU Radio. Only the prefix that holds GNU Radio is taken from PATH.
find_program(GNURADIO_CONFIG_INFO gnuradio-config-info)
if(GNURADIO_CONFIG_INFO)
    get_filename_component(program ${GNURADIO_CONFIG_INFO} REALPATH)
    get_filename_component(gnuradio_prefix ${program}/../.. ABSOLUTE)
    list(APPEND CMAKE_PREFIX_PATH ${gnuradio_prefix})
endif()
find_package(PkgConfig REQUIRED)
set(CMAKE_FIND_USE_SYSTEM_ENVIRONMENT_PATH OFF)

find_package(Gnuradio 3.10 QUIET)
if(NOT Gnuradio_FOUND)
    message(FATAL_ERROR "GNU Radio 3.10 or its headers are missing. ${Gnuradio_NOT_FOUND_MESSAGE} "
            "Run ./bootstrap deps, or name its prefix with -DCMAKE_PREFIX_PATH=DIR. "
            "To build the C library alone, add -DDSTC_GNURADIO=OFF.")
endif()

# GNU Radio's own configuration has named its Python.
function(dstc_ask_python question result)
    execute_process(COMMAND ${PYTHON_EXECUTABLE} ${CMAKE_CURRENT_FUNCTION_LIST_DIR}/ask_python.py
                            ${question} ${ARGN}
                    OUTPUT_VARIABLE answer ERROR_VARIABLE cause RESULT_VARIABLE failed
                    OUTPUT_STRIP_TRAILING_WHITESPACE)
    if(failed)
        message(FATAL_ERROR "${PYTHON_EXECUTABLE} cannot import GNU Radio:\n${cause}"
                "Unset PYTHONHOME, and set PYTHONPATH to the folder that holds gnuradio, or not "
                "at all.")
    endif()
    set(${result} "${answer}" PARENT_SCOPE)
endfunction()

find_package(pybind11 REQUIRED)
include(DstcPybind11)

set(python_dir ${DSTC_PYTHON_DIR})
if(NOT python_dir)
    dstc_ask_python(packages python_dir ${CMAKE_INSTALL_PREFIX})
endif()
set(DSTC_PACKAGE_DIR ${python_dir}/gnuradio/dstc)
message(STATUS "GNU Radio ${Gnuradio_VERSION} with ${PYTHON_EXECUTABLE} and pybind11 "
               "${pybind11_VERSION}; the package goes to ${DSTC_PACKAGE_DIR}")
