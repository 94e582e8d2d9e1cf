cmake_minimum_required(VERSION 3.24)
project(greeting VERSION 1.0 LANGUAGES CXX)

include(FetchContent)
FetchContent_Declare(banner URL ${ARCHIVES}/banner-2.1.tar.gz)
FetchContent_MakeAvailable(banner)

add_library(greeting greeting.cpp)
target_include_directories(greeting PUBLIC .)
target_link_libraries(greeting PRIVATE banner)
