cmake_minimum_required(VERSION 3.24)
project(settings VERSION 1.0.0 LANGUAGES CXX)

set(YAML_CPP_BUILD_CONTRIB OFF CACHE BOOL "")
set(YAML_CPP_BUILD_TOOLS OFF CACHE BOOL "")
include(FetchContent)
FetchContent_Declare(yaml-cpp URL ${UPSTREAM}yaml-cpp-0.7.0.tar.xz)
FetchContent_MakeAvailable(yaml-cpp)
# One translation unit compiles in a fraction of the time.
set_target_properties(yaml-cpp PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)

add_library(settings settings.cpp)
target_include_directories(settings PUBLIC .)
target_link_libraries(settings PRIVATE yaml-cpp)
