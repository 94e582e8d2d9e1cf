cmake_minimum_required(VERSION 3.24)
project(inventory C CXX)

set(UPSTREAM "@UPSTREAM@")
set(CMAKE_CXX_STANDARD 17)
# yaml-cpp and libuv ask for policies older than CMake 4 has.
set(CMAKE_POLICY_VERSION_MINIMUM 3.5)
set(SPDLOG_FMT_EXTERNAL ON CACHE BOOL "")
set(BUILD_GMOCK OFF CACHE BOOL "")
set(INSTALL_GTEST OFF CACHE BOOL "")

include(FetchContent)
FetchContent_Declare(fmt GIT_REPOSITORY ${UPSTREAM}fmtlib/fmt.git GIT_TAG 9.1.0 GIT_SHALLOW ON)
FetchContent_Declare(spdlog GIT_REPOSITORY ${UPSTREAM}gabime/spdlog.git GIT_TAG v1.10.0)
FetchContent_Declare(settings GIT_REPOSITORY ${UPSTREAM}acme/settings.git GIT_TAG v1.0.0)
FetchContent_Declare(googletest URL ${UPSTREAM}googletest-1.12.1.tar.gz URL_HASH SHA256=@GOOGLETEST@)
FetchContent_Declare(nlohmann_json URL ${UPSTREAM}json-3.11.2.tar.gz)
FetchContent_MakeAvailable(fmt spdlog settings googletest nlohmann_json)
set_target_properties(spdlog PROPERTIES UNITY_BUILD ON)

include(ExternalProject)
set(uv ${CMAKE_BINARY_DIR}/libuv-prefix/src)
ExternalProject_Add(libuv
  URL ${UPSTREAM}libuv-1.44.2.tar.gz
  CMAKE_ARGS -DCMAKE_POLICY_VERSION_MINIMUM=3.5 -DBUILD_TESTING=OFF
  BUILD_COMMAND ${CMAKE_COMMAND} --build . --target uv_a
  BUILD_BYPRODUCTS ${uv}/libuv-build/libuv_a.a
  INSTALL_COMMAND "")

add_executable(inventory main.cpp)
add_dependencies(inventory libuv)
target_include_directories(inventory PRIVATE ${uv}/libuv/include)
target_link_libraries(inventory PRIVATE
  settings spdlog::spdlog nlohmann_json::nlohmann_json ${uv}/libuv-build/libuv_a.a pthread dl)
install(TARGETS inventory)

enable_testing()
include(GoogleTest)
add_executable(inventory_test test.cpp)
target_link_libraries(inventory_test PRIVATE settings fmt::fmt GTest::gtest_main)
gtest_discover_tests(inventory_test DISCOVERY_TIMEOUT 120)
