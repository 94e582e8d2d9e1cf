cmake_minimum_required(VERSION 3.24)
project(hello CXX)

# A real project would name a server here, or a GIT_REPOSITORY below.
set(ARCHIVES ${CMAKE_CURRENT_SOURCE_DIR}/archives)

include(FetchContent)
FetchContent_Declare(greeting URL ${ARCHIVES}/greeting-1.0.tar.gz)
FetchContent_MakeAvailable(greeting)

add_executable(hello main.cpp)
target_link_libraries(hello PRIVATE greeting)
