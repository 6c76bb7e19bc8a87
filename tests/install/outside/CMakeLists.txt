# A project of a user's, which knows only the installed files.
cmake_minimum_required(VERSION 3.18)
project(outside C)

find_package(dstc 1.0 REQUIRED)
add_executable(error_rate error_rate.c)
target_link_libraries(error_rate PRIVATE dstc::dstc)

if(WITH_BLOCKS)
    enable_language(CXX)
    set(CMAKE_CXX_STANDARD 17)
    find_package(gnuradio-dstc 1.0 REQUIRED)
    add_executable(make_relay make_relay.cc)
    target_link_libraries(make_relay PRIVATE gnuradio::gnuradio-dstc)
endif()
