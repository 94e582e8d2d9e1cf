cmake_minimum_required(VERSION 3.24)
project(app CXX)
set(CMAKE_CXX_STANDARD 17)

find_package(Boost REQUIRED COMPONENTS filesystem)
find_package(OpenSSL REQUIRED)
find_package(CURL REQUIRED)
find_package(SQLite3 REQUIRED)
find_package(Protobuf CONFIG REQUIRED)
find_package(spdlog REQUIRED)

add_executable(app main.cpp note.proto)
protobuf_generate(TARGET app)
target_include_directories(app PRIVATE "${CMAKE_CURRENT_BINARY_DIR}")
target_link_libraries(app PRIVATE
  Boost::filesystem OpenSSL::Crypto CURL::libcurl SQLite::SQLite3 protobuf::libprotobuf spdlog::spdlog)
