cmake_minimum_required(VERSION 3.24)
project(banner VERSION 2.1 LANGUAGES CXX)

add_library(banner INTERFACE)
target_include_directories(banner INTERFACE .)
