# Wraps FetchContent's private functions. See seams.cmake.
#
# The wrappers run for every dependency of every configure. So they pass their arguments on as a
# list where that loses nothing, which is where none is empty or holds a semicolon, a bracket or a
# backslash.
#
# Two of CMake's own functions spend most of their time on quoting such arguments one by one. Where
# `_larder_knows_module` is set, the wrappers take a short path: they set what those functions would
# have set, and do not call them. Any declaration that is not of the plainest kind goes the long way.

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

# The short path of __FetchContent_declareDetails, for the `_larder_details` of a first declaration
# that has no search.
macro(_larder_save_details)
  set(_larder_prefix _FetchContent_${_larder_name})
  if("__DIRECT_POPULATION" IN_LIST _larder_details)
    list(REMOVE_ITEM _larder_details __DIRECT_POPULATION)
    set_property(GLOBAL PROPERTY ${_larder_prefix}_direct_population YES)
  else()
    set_property(GLOBAL PROPERTY ${_larder_prefix}_direct_population NO)
  endif()
  define_property(GLOBAL PROPERTY ${_larder_prefix}_savedDetails)
  set_property(GLOBAL PROPERTY ${_larder_prefix}_savedDetails "${_larder_details}")
endmacro()

# The short path of __FetchContent_Populate, for saved `_larder_details` with no override.
macro(_larder_populate_saved)
  set(FETCHCONTENT_SOURCE_DIR_${_larder_upper} "" CACHE PATH
    "When not empty, overrides where to find pre-populated content for ${contentName}")
  option(FETCHCONTENT_UPDATES_DISCONNECTED_${_larder_upper}
    "Enables UPDATE_DISCONNECTED behavior just for population of ${contentName}")
  set(_larder_switches UPDATE_DISCONNECTED False)
  if(FETCHCONTENT_UPDATES_DISCONNECTED OR FETCHCONTENT_UPDATES_DISCONNECTED_${_larder_upper})
    set(_larder_switches UPDATE_DISCONNECTED True)
  endif()
  if(FETCHCONTENT_QUIET)
    list(PREPEND _larder_switches QUIET)
  endif()
  set(_larder_base "${FETCHCONTENT_BASE_DIR}/${contentNameLower}")
  _larder_populate(___FetchContent_doPopulation ${contentNameLower} ${_larder_switches}
    SUBBUILD_DIR ${_larder_base}-subbuild SOURCE_DIR ${_larder_base}-src BINARY_DIR ${_larder_base}-build
    ${_larder_details})
  if(COMMAND _larder_note_package)
    _larder_note_package(${contentNameLower} "${${contentNameLower}_SOURCE_DIR}")
  endif()
  define_property(GLOBAL PROPERTY ${_larder_prefix}_sourceDir)
  define_property(GLOBAL PROPERTY ${_larder_prefix}_binaryDir)
  define_property(GLOBAL PROPERTY ${_larder_prefix}_populated)
  set_property(GLOBAL PROPERTY ${_larder_prefix}_sourceDir "${${contentNameLower}_SOURCE_DIR}")
  set_property(GLOBAL PROPERTY ${_larder_prefix}_binaryDir "${${contentNameLower}_BINARY_DIR}")
  set_property(GLOBAL PROPERTY ${_larder_prefix}_populated TRUE)
endmacro()

function(_larder_wrap_content seam)
  if(seam MATCHES "^__FetchContent_(doPopulation|directPopulate)$")
    # The one function through which all population passes, under its old or its new name.
    function(${seam} contentName)
      list(LENGTH ARGV _larder_count)
      if(_larder_count EQUAL ARGC AND NOT ";${ARGV};" MATCHES "[][\\]|;;")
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
    # Declarations that lose show nowhere else.
    function(__FetchContent_declareDetails contentName)
      string(TOLOWER "${contentName}" _larder_name)
      get_property(_larder_lost GLOBAL PROPERTY _FetchContent_${_larder_name}_savedDetails DEFINED)
      list(LENGTH ARGV _larder_count)
      if(_larder_count EQUAL ARGC AND NOT ";${ARGV};" MATCHES "[][\\]|;;")
        _larder_declare(${_larder_lost} ${ARGV})
        get_property(_larder_is_known GLOBAL PROPERTY _larder_knows_module)
        if(_larder_is_known AND NOT (_larder_lost OR DEFINED FETCHCONTENT_TRY_FIND_PACKAGE_MODE
            OR ARGN MATCHES "FIND_PACKAGE"))
          set(_larder_details "${ARGN}")
          _larder_save_details()
          return()
        endif()
        ___FetchContent_declareDetails(${ARGV})
      else()
        _larder_forward(0 ${ARGC})
        cmake_language(EVAL CODE "_larder_declare(${_larder_lost} ${_larder_arguments})
          ___FetchContent_declareDetails(${_larder_arguments})")
      endif()
      if(ARGV MATCHES "FIND_PACKAGE" OR DEFINED FETCHCONTENT_TRY_FIND_PACKAGE_MODE)
        set_property(GLOBAL PROPERTY _larder_leads_call_for_${_larder_name} TRUE)
      endif()
      if(ARGV MATCHES ";REQUIRED")
        _larder_make_search_optional("${_larder_name}")
      endif()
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

  elseif(seam STREQUAL "__FetchContent_Populate")
    # It is wrapped in place of the last one, and only in a module that the hook knows.
    function(__FetchContent_Populate contentName)
      string(TOLOWER "${contentName}" contentNameLower)
      string(TOUPPER "${contentName}" _larder_upper)
      set(_larder_prefix _FetchContent_${contentNameLower})
      get_property(_larder_details GLOBAL PROPERTY ${_larder_prefix}_savedDetails)
      get_property(_larder_is_populated GLOBAL PROPERTY ${_larder_prefix}_populated DEFINED)
      set(_larder_unusual "${FETCHCONTENT_SOURCE_DIR_${_larder_upper}}")
      if(ARGC EQUAL 2)
        set(_larder_disconnected "${FETCHCONTENT_FULLY_DISCONNECTED}")
        set(FETCHCONTENT_FULLY_DISCONNECTED OFF)
      endif()
      if(ARGC GREATER 2 OR _larder_is_populated OR NOT _larder_unusual STREQUAL ""
          OR ";${_larder_details};" MATCHES "[][\\]|;(;|OVERRIDE_FIND_PACKAGE)"
          OR FETCHCONTENT_BASE_DIR MATCHES "[][\\;$\"]")
        if(ARGC EQUAL 2)
          _larder_note_override("${contentName}")
        endif()
        set(_larder_is_inside_wrapper TRUE)
        _larder_forward(0 ${ARGC})
        cmake_language(EVAL CODE "___FetchContent_Populate(${_larder_arguments})")
      else()
        _larder_populate_saved()
      endif()
      get_property(_larder_failure GLOBAL PROPERTY _larder_failure)
      if(_larder_failure)
        message(FATAL_ERROR "${_larder_failure}")
      endif()
      set(${contentNameLower}_SOURCE_DIR "${${contentNameLower}_SOURCE_DIR}" PARENT_SCOPE)
      set(${contentNameLower}_BINARY_DIR "${${contentNameLower}_BINARY_DIR}" PARENT_SCOPE)
      if(ARGC EQUAL 2)
        set(${contentNameLower}_POPULATED True PARENT_SCOPE)
      endif()
    endfunction()
  endif()
endfunction()
