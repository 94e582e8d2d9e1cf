# Wraps FetchContent's private functions. See seams.cmake.
#
# The wrappers run for every dependency of every configure. So they pass their arguments on as a
# list where that loses nothing, which is where none is empty or holds a semicolon, a bracket or a
# backslash.

if(NOT COMMAND _larder_declare)
  include("${CMAKE_CURRENT_LIST_DIR}/declarations.cmake")
endif()

# Sets `_larder_direct` to whether CMake would populate without a sub-build. It reads the `name` and
# the arguments of the calling function.
macro(_larder_is_direct)
  get_property(_larder_direct GLOBAL PROPERTY _FetchContent_${name}_direct_population)
  if(ARGV MATCHES ";__DIRECT_POPULATION;(YES|NO)")
    set(_larder_direct ${CMAKE_MATCH_1})
  endif()
endmacro()

# A required search could not be declined in favour of the source.
function(_larder_make_search_optional name)
  _larder_get_search("${name}" arguments)
  if(NOT "${arguments}" STREQUAL "")
    list(TRANSFORM arguments REPLACE "^REQUIRED$" COMPONENTS)
    set_property(GLOBAL PROPERTY _FetchContent_${name}_find_package_args "${arguments}")
  endif()
endfunction()

# Population looks next at the two switches that would skip the seam. The caller must set
# FETCHCONTENT_FULLY_DISCONNECTED to OFF, and keep its value in `_larder_disconnected`.
function(_larder_note_override name)
  _larder_look_for_override("${name}")
  if(COMMAND _larder_note_package)
    string(TOUPPER "${name}" upper)
    _larder_note_package("${name}" "${FETCHCONTENT_SOURCE_DIR_${upper}}")
  endif()
endfunction()

# Passes on the declaration of the calling wrapper. Those that lose show nowhere else.
macro(_larder_declare_details)
  string(TOLOWER "${contentName}" _larder_name)
  get_property(_larder_lost GLOBAL PROPERTY _FetchContent_${_larder_name}_savedDetails DEFINED)
  # In a macro, the function's own arguments can be reached only by way of their names.
  set(_larder_list ARGV)
  list(LENGTH ARGV _larder_length)
  if(_larder_length EQUAL ARGC AND ARGV MATCHES "^[^][\\]*$" AND NOT "" IN_LIST ARGV)
    _larder_declare(${_larder_lost} ${${_larder_list}})
    ___FetchContent_declareDetails(${${_larder_list}})
  else()
    set(_larder_count ARGC)
    _larder_forward(0 ${${_larder_count}})
    cmake_language(EVAL CODE "_larder_declare(${_larder_lost} ${_larder_arguments})
      ___FetchContent_declareDetails(${_larder_arguments})")
  endif()
  if(ARGV MATCHES "FIND_PACKAGE" OR DEFINED FETCHCONTENT_TRY_FIND_PACKAGE_MODE)
    set_property(GLOBAL PROPERTY _larder_leads_call_for_${_larder_name} TRUE)
  endif()
  if(ARGV MATCHES ";REQUIRED")
    _larder_make_search_optional("${_larder_name}")
  endif()
endmacro()

function(_larder_wrap_content seam)
  if(seam MATCHES "^__FetchContent_(doPopulation|directPopulate)$")
    # The one function through which all population passes, under its old or its new name.
    function(${seam} contentName)
      list(LENGTH ARGV _larder_count)
      if(_larder_count EQUAL ARGC AND ARGV MATCHES "^[^][\\]*$" AND NOT "" IN_LIST ARGV)
        _larder_populate(_${CMAKE_CURRENT_FUNCTION} ${ARGV})
      else()
        _larder_forward(0 ${ARGC})
        cmake_language(EVAL CODE "_larder_populate(_${CMAKE_CURRENT_FUNCTION} ${_larder_arguments})")
      endif()
      get_property(_larder_failure GLOBAL PROPERTY _larder_failure)
      if(_larder_failure AND NOT _larder_is_inside_wrapper)
        message(FATAL_ERROR "${_larder_failure}")
      elseif(COMMAND _larder_note_package)
        _larder_note_package("${contentName}" "${${contentName}_SOURCE_DIR}")
      endif()
      set(${contentName}_SOURCE_DIR "${${contentName}_SOURCE_DIR}" PARENT_SCOPE)
      set(${contentName}_BINARY_DIR "${${contentName}_BINARY_DIR}" PARENT_SCOPE)
    endfunction()

  elseif(seam STREQUAL "__FetchContent_declareDetails")
    function(__FetchContent_declareDetails contentName)
      _larder_declare_details()
    endfunction()

  elseif(seam STREQUAL "__FetchContent_getSavedDetails")
    # Population calls this just before it looks at the two switches.
    function(__FetchContent_getSavedDetails contentName outVar)
      ___FetchContent_getSavedDetails("${contentName}" _larder_details)
      set(${outVar} "${_larder_details}" PARENT_SCOPE)
      if(outVar STREQUAL "contentDetails")
        _larder_note_override("${contentName}")
        set(_larder_disconnected "${FETCHCONTENT_FULLY_DISCONNECTED}" PARENT_SCOPE)
        set(FETCHCONTENT_FULLY_DISCONNECTED OFF PARENT_SCOPE)
      endif()
    endfunction()
  endif()
endfunction()
