# The short path through FetchContent, for a plain declaration in a module that the hook knows.
#
# Two of the module's functions spend most of their time on quoting arguments one by one, and so
# would the hook. A declaration is plain if nothing in it needs quotes, and it has no search, no
# override and no defaults from variables. For such a one these wrappers set what the module's
# functions would have set, and send larder what declarations.cmake would have sent.

function(_larder_wrap_for_short_path seam)
  if(seam STREQUAL "__FetchContent_declareDetails")
    function(__FetchContent_declareDetails contentName)
      string(TOUPPER "${contentName}" _larder_upper)
      set(_larder_prefix _FetchContent_${contentName})
      get_property(_larder_lost GLOBAL PROPERTY ${_larder_prefix}_savedDetails DEFINED)
      list(LENGTH ARGV _larder_count)
      set(_larder_details "${ARGN}")
      _larder_check_plain()
      if(_larder_lost OR NOT _larder_is_plain OR NOT _larder_count EQUAL ARGC
          OR DEFINED FETCHCONTENT_TRY_FIND_PACKAGE_MODE)
        _larder_declare_details()
        return()
      endif()
      string(REPLACE ";" "\t" _larder_options "${ARGN}")
      set(message "\rdeclare\rname\r${contentName}\rlost\r0\roptions\r\t${_larder_options}\rdefaults\r\roverride\r\
\rdisconnected\r${FETCHCONTENT_FULLY_DISCONNECTED}")
      _larder_add_site()
      _larder_log_message()
      if(ARGV1 STREQUAL "__DIRECT_POPULATION")
        list(POP_FRONT ARGN)
        set_property(GLOBAL PROPERTY ${_larder_prefix}_direct_population YES)
      else()
        set_property(GLOBAL PROPERTY ${_larder_prefix}_direct_population NO)
      endif()
      define_property(GLOBAL PROPERTY ${_larder_prefix}_savedDetails)
      set_property(GLOBAL PROPERTY ${_larder_prefix}_savedDetails "${ARGN}")
    endfunction()

  elseif(seam STREQUAL "__FetchContent_getSavedDetails" AND CMAKE_VERSION VERSION_GREATER_EQUAL 3.31)
    # These two are wrapped in its place. Before 3.30, the first is a part of the public command.
    function(__FetchContent_Populate contentName)
      string(TOLOWER "${contentName}" name)
      string(TOUPPER "${contentName}" _larder_upper)
      set(_larder_prefix _FetchContent_${name})
      get_property(_larder_details GLOBAL PROPERTY ${_larder_prefix}_savedDetails)
      get_property(_larder_is_populated GLOBAL PROPERTY ${_larder_prefix}_populated DEFINED)
      _larder_check_plain()
      if(_larder_is_plain AND "${ARGC} ${_larder_is_populated}${CPM_ARGS_FORCE}" MATCHES "^2 0(FALSE|OFF)?$"
          AND FETCHCONTENT_BASE_DIR MATCHES "^[^][\\;$\"\t\r]*$")
        _larder_populate_plain()
      else()
        _larder_populate_long_way()
      endif()
      get_property(_larder_failure GLOBAL PROPERTY _larder_failure)
      if(_larder_failure)
        message(FATAL_ERROR "${_larder_failure}")
      endif()
      set(${name}_SOURCE_DIR "${${name}_SOURCE_DIR}" PARENT_SCOPE)
      set(${name}_BINARY_DIR "${${name}_BINARY_DIR}" PARENT_SCOPE)
      if(ARGC EQUAL 2)
        set(${name}_POPULATED True PARENT_SCOPE)
      endif()
    endfunction()

    # Only a declaration that has a search gets a redirect.
    function(__FetchContent_setupFindPackageRedirection contentName)
      string(TOLOWER "${contentName}" _larder_name)
      get_property(_larder_is_plain GLOBAL PROPERTY _larder_was_plain_${_larder_name})
      if(NOT _larder_is_plain)
        ___FetchContent_setupFindPackageRedirection("${contentName}")
      endif()
    endfunction()

  else()
    _larder_wrap_content(${seam})
  endif()
endfunction()

# Sets `_larder_is_plain` for the options in `_larder_details`, of the package `_larder_upper`.
macro(_larder_check_plain)
  set(_larder_is_plain FALSE)
  if("${FETCHCONTENT_SOURCE_DIR_${_larder_upper}}${CMAKE_TLS_VERSION}${CMAKE_TLS_VERIFY}${CMAKE_TLS_CAINFO}\
${CMAKE_NETRC}${CMAKE_NETRC_FILE}$ENV{CMAKE_TLS_VERSION}$ENV{CMAKE_TLS_VERIFY}" STREQUAL ""
      AND "${_larder_details}" MATCHES "^[^][\\\"$\t\r]+$" AND NOT ";${_larder_details};" MATCHES ";;"
      AND NOT _larder_details MATCHES "FIND_PACKAGE")
    set(_larder_is_plain TRUE)
  endif()
endmacro()

macro(_larder_add_site)
  get_property(stack DIRECTORY PROPERTY LISTFILE_STACK)
  string(REPLACE ";" "\n" stack "${stack}")
  string(APPEND message
    "\rstate\r${CMAKE_CURRENT_FUNCTION_LIST_DIR}\rdirectory\r${CMAKE_CURRENT_SOURCE_DIR}\rstack\r${stack}")
endmacro()

# It reads the variables of the wrapper of __FetchContent_Populate.
function(_larder_populate_plain)
  set(FETCHCONTENT_SOURCE_DIR_${_larder_upper} "" CACHE PATH
    "When not empty, overrides where to find pre-populated content for ${contentName}")
  option(FETCHCONTENT_UPDATES_DISCONNECTED_${_larder_upper}
    "Enables UPDATE_DISCONNECTED behavior just for population of ${contentName}")
  set(_larder_switches "UPDATE_DISCONNECTED;False")
  if(FETCHCONTENT_UPDATES_DISCONNECTED OR FETCHCONTENT_UPDATES_DISCONNECTED_${_larder_upper})
    set(_larder_switches "UPDATE_DISCONNECTED;True")
  endif()
  if(FETCHCONTENT_QUIET)
    set(_larder_switches "QUIET;${_larder_switches}")
  endif()
  set(_larder_base "${FETCHCONTENT_BASE_DIR}/${name}")
  set(_larder_details "${_larder_switches};SUBBUILD_DIR;${_larder_base}-subbuild;\
SOURCE_DIR;${_larder_base}-src;BINARY_DIR;${_larder_base}-build;${_larder_details}")
  string(REPLACE ";" "\t" _larder_options "${_larder_details}")
  get_property(_larder_direct GLOBAL PROPERTY ${_larder_prefix}_direct_population)
  set(message "\rpopulate\rname\r${name}\roptions\r\t${_larder_options}\rdefaults\r\rbase\r${CMAKE_CURRENT_BINARY_DIR}\
\rdirect\r${_larder_direct}\rdisconnected\r${FETCHCONTENT_FULLY_DISCONNECTED}\
\rgenerator\r${CMAKE_GENERATOR}\rmake\r${CMAKE_MAKE_PROGRAM}")
  _larder_add_site()
  _larder_send_request()
  cmake_language(EVAL CODE "${_larder_reply}")
  if(_larder_reply STREQUAL "\n")
    get_property(CMAKE_COMMAND GLOBAL PROPERTY _larder_real_cmake)
    set(contentNameLower ${name})
    ___FetchContent_doPopulation(${name} ${_larder_details})
  endif()
  if(COMMAND _larder_note_package)
    _larder_note_package(${name} "${${name}_SOURCE_DIR}")
  endif()
  define_property(GLOBAL PROPERTY ${_larder_prefix}_sourceDir)
  define_property(GLOBAL PROPERTY ${_larder_prefix}_binaryDir)
  define_property(GLOBAL PROPERTY ${_larder_prefix}_populated)
  set_property(GLOBAL PROPERTY ${_larder_prefix}_sourceDir "${${name}_SOURCE_DIR}")
  set_property(GLOBAL PROPERTY ${_larder_prefix}_binaryDir "${${name}_BINARY_DIR}")
  set_property(GLOBAL PROPERTY ${_larder_prefix}_populated TRUE)
  get_property(_larder_has_search GLOBAL PROPERTY ${_larder_prefix}_find_package_args DEFINED)
  if(NOT _larder_has_search)
    set_property(GLOBAL PROPERTY _larder_was_plain_${name} TRUE)
  endif()
  set(${name}_SOURCE_DIR "${${name}_SOURCE_DIR}" PARENT_SCOPE)
  set(${name}_BINARY_DIR "${${name}_BINARY_DIR}" PARENT_SCOPE)
endfunction()

macro(_larder_populate_long_way)
  if(ARGC EQUAL 2)
    _larder_note_override("${contentName}")
    set(_larder_disconnected "${FETCHCONTENT_FULLY_DISCONNECTED}")
    set(FETCHCONTENT_FULLY_DISCONNECTED OFF)
  endif()
  set(_larder_is_inside_wrapper TRUE)
  set(_larder_count ARGC)
  _larder_forward(0 ${${_larder_count}})
  cmake_language(EVAL CODE "___FetchContent_Populate(${_larder_arguments})")
endmacro()
