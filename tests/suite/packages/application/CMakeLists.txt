cmake_minimum_required(VERSION 3.24)
project(gallery C CXX)

find_package(spdlog 1.9 REQUIRED)
find_package(PNG 1.6 REQUIRED)
find_package(yaml-cpp REQUIRED)
find_package(GTest 1.10 REQUIRED)

add_executable(gallery main.cpp)
target_link_libraries(gallery PRIVATE spdlog::spdlog PNG::PNG yaml-cpp GTest::gtest)
