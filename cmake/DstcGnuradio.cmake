# Finds GNU Radio, the Python that it was built for, and pybind11.
set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)

find_package(Gnuradio 3.10 REQUIRED)
find_package(pybind11 REQUIRED)

set(DSTC_PYTHON_DIR lib/python${PYTHON_VERSION_MAJOR}.${PYTHON_VERSION_MINOR}/dist-packages
    CACHE STRING "Where the gnuradio package goes, relative to the prefix")
