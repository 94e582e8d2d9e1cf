cmake_minimum_required(VERSION 3.24)
project(sample NONE)

include(FetchContent)
FetchContent_Declare(packed URL https://example.com/packed-1.0.tar.gz)
FetchContent_Declare(cloned GIT_REPOSITORY https://example.com/cloned.git GIT_TAG v1.0)
FetchContent_MakeAvailable(packed cloned)
