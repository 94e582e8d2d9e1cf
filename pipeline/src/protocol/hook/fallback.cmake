# For a CMake whose FetchContent has none of the seams: its public dependency provider, which sees
# FetchContent_MakeAvailable alone. It is the first top-level include, so any other provider wins.

cmake_policy(PUSH)
cmake_policy(VERSION 3.24)
list(FILTER CMAKE_PROJECT_TOP_LEVEL_INCLUDES EXCLUDE REGEX "/[.]larder/fallback[.]cmake$")
if(NOT COMMAND _larder_declare)
  include("/${CMAKE_CURRENT_LIST_DIR}/declarations.cmake")
endif()
# The hook may not see which declarations have a search.
set_property(GLOBAL PROPERTY _larder_leads_all TRUE)

# Hands larder's copy to FetchContent as an override, so that all else goes on as usual.
function(_larder_provide_content method name)
  FetchContent_GetProperties("${name}" POPULATED is_populated)
  if(is_populated)
    return()
  endif()
  string(TOUPPER "${name}" upper)
  string(TOLOWER "${name}" name)
  _larder_get_defaults()
  _larder_forward(2 ${ARGC})
  cmake_language(EVAL CODE
    "_larder_encode(SUBBUILD_DIR \"\${FETCHCONTENT_BASE_DIR}/\${name}-subbuild\" ${_larder_arguments})")
  _larder_ask(populate name "${name}" options "${_larder_encoded}" defaults "${_larder_defaults}"
    base "${CMAKE_CURRENT_BINARY_DIR}")
  get_property(_larder_failure GLOBAL PROPERTY _larder_failure)
  if(_larder_failure)
    message(FATAL_ERROR "${_larder_failure}")
  endif()
  cmake_language(EVAL CODE "${_larder_reply}")
  if(NOT _larder_reply STREQUAL "\n")
    if(COMMAND _larder_note_package)
      _larder_note_package("${name}" "${${name}_SOURCE_DIR}")
    endif()
    # Were it cached, the next configure would not ask.
    set(FETCHCONTENT_SOURCE_DIR_${upper} "" CACHE PATH "Where to find ${name} instead of fetching it")
    set(FETCHCONTENT_SOURCE_DIR_${upper} "${${name}_SOURCE_DIR}" PARENT_SCOPE)
  endif()
endfunction()

cmake_language(SET_DEPENDENCY_PROVIDER _larder_provide_content
  SUPPORTED_METHODS FETCHCONTENT_MAKEAVAILABLE_SERIAL)
cmake_policy(POP)
