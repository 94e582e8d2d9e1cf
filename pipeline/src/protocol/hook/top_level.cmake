# The last of CMAKE_PROJECT_TOP_LEVEL_INCLUDES: the toolchain is known, and no package has been sought.

cmake_policy(PUSH)
cmake_policy(VERSION 3.24)
list(FILTER CMAKE_PROJECT_TOP_LEVEL_INCLUDES EXCLUDE REGEX "/[.]larder/top_level[.]cmake$")
if("${CMAKE_PROJECT_TOP_LEVEL_INCLUDES}" STREQUAL "$CACHE{CMAKE_PROJECT_TOP_LEVEL_INCLUDES}")
  unset(CMAKE_PROJECT_TOP_LEVEL_INCLUDES)
endif()
include("${CMAKE_CURRENT_LIST_DIR}/package_calls.cmake")
if(EXISTS "${CMAKE_CURRENT_LIST_DIR}/chosen_tools.cmake")
  include("${CMAKE_CURRENT_LIST_DIR}/tools.cmake")
endif()
cmake_policy(POP)
