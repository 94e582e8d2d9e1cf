# The last of CMAKE_PROJECT_TOP_LEVEL_INCLUDES, where alone a dependency provider can be set.

list(REMOVE_ITEM CMAKE_PROJECT_TOP_LEVEL_INCLUDES "${CMAKE_CURRENT_LIST_FILE}")
cmake_policy(PUSH)
cmake_policy(VERSION 3.24)
include("${CMAKE_CURRENT_LIST_DIR}/provider.cmake")
cmake_policy(POP)
