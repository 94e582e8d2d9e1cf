# Passes FetchContent's and ExternalProject's declarations to larder, and carries out its answers.

include("${CMAKE_CURRENT_LIST_DIR}/git_guard.cmake")

# Sets `_larder_defaults` to the variables that stand in for options that are not given.
macro(_larder_get_defaults)
  set(_larder_defaults "${CMAKE_TLS_VERSION}${CMAKE_TLS_VERIFY}${CMAKE_TLS_CAINFO}${CMAKE_NETRC}\
${CMAKE_NETRC_FILE}$ENV{CMAKE_TLS_VERSION}$ENV{CMAKE_TLS_VERIFY}")
  if(NOT _larder_defaults STREQUAL "")
    _larder_encode_defaults()
  endif()
endmacro()

function(_larder_encode_defaults)
  foreach(option TLS_VERSION TLS_VERIFY TLS_CAINFO NETRC NETRC_FILE)
    set(${option} "${CMAKE_${option}}")
  endforeach()
  foreach(option TLS_VERSION TLS_VERIFY)
    if("${${option}}" STREQUAL "")
      set(${option} "$ENV{CMAKE_${option}}")
    endif()
  endforeach()
  # The gateway's own certificate is for CMake's downloads, not for larder's.
  if(TLS_CAINFO AND TLS_CAINFO STREQUAL "$ENV{LARDER_GATEWAY_CA}")
    get_property(TLS_CAINFO GLOBAL PROPERTY _larder_own_cainfo)
  endif()
  _larder_encode(TLS_VERSION "${TLS_VERSION}" TLS_VERIFY "${TLS_VERIFY}" TLS_CAINFO "${TLS_CAINFO}"
    NETRC "${NETRC}" NETRC_FILE "${NETRC_FILE}")
  set(_larder_defaults "${_larder_encoded}" PARENT_SCOPE)
endfunction()

# Sets `_larder_encoded` to the calling function's options, if they are such that no reading of them
# could change them. Otherwise it is empty.
macro(_larder_encode_plain_options)
  set(_larder_encoded "")
  list(LENGTH ARGV _larder_count)
  if(_larder_count EQUAL ARGC AND ARGV MATCHES "^[^][\\\"$\t]*$")
    list(JOIN ARGN "\t" _larder_encoded)
    string(PREPEND _larder_encoded "\t")
  endif()
endmacro()

function(_larder_declare lost name)
  _larder_get_defaults()
  _larder_encode_plain_options()
  if(_larder_encoded STREQUAL "")
    _larder_forward(2 ${ARGC})
    cmake_language(EVAL CODE "_larder_encode(${_larder_arguments})")
  endif()
  string(TOUPPER "${name}" upper)
  _larder_tell(declare name "${name}" lost ${lost} options "${_larder_encoded}"
    defaults "${_larder_defaults}" override "${FETCHCONTENT_SOURCE_DIR_${upper}}"
    disconnected "${FETCHCONTENT_FULLY_DISCONNECTED}")
endfunction()

function(_larder_look_for_override name)
  string(TOUPPER "${name}" upper)
  if(FETCHCONTENT_SOURCE_DIR_${upper})
    # A custom command's session does not exist until it is asked for.
    if(DEFINED ENV{LARDER_BUILD_HOST} AND NOT EXISTS "$ENV{LARDER_SESSION}")
      _larder_call(ignored open)
    endif()
    get_filename_component(path "${FETCHCONTENT_SOURCE_DIR_${upper}}" ABSOLUTE)
    _larder_tell(override name "${name}" path "${path}" variable "FETCHCONTENT_SOURCE_DIR_${upper}")
  endif()
endfunction()

# Finds git, as CMake's own population does. FindGit starts it to learn its version, unless this
# property has that. The last configure's will do here, but not for a search of the project's own.
macro(_larder_find_git)
  get_property(_larder_git GLOBAL PROPERTY _CMAKE_FindGit_GIT_EXECUTABLE_VERSION)
  file(TIMESTAMP "${GIT_EXECUTABLE}" _larder_time "%s")
  if(NOT _larder_git AND "$CACHE{_LARDER_GIT}" MATCHES "^${_larder_time};(.+;.+)")
    set_property(GLOBAL PROPERTY _CMAKE_FindGit_GIT_EXECUTABLE_VERSION "${CMAKE_MATCH_1}")
    find_package(Git QUIET)
    set_property(GLOBAL PROPERTY _CMAKE_FindGit_GIT_EXECUTABLE_VERSION)
  else()
    find_package(Git QUIET)
    get_property(_larder_git GLOBAL PROPERTY _CMAKE_FindGit_GIT_EXECUTABLE_VERSION)
    file(TIMESTAMP "${GIT_EXECUTABLE}" _larder_time "%s")
    set(_LARDER_GIT "${_larder_time};${_larder_git}" CACHE INTERNAL "")
  endif()
endmacro()

# `original` is CMake's own function, for what larder leaves to it.
function(_larder_populate original name)
  if(CPM_${CPM_ARGS_NAME}_SOURCE AND CPM_ARGS_FORCE)
    get_filename_component(_larder_path "${CPM_${CPM_ARGS_NAME}_SOURCE}" ABSOLUTE)
    _larder_tell(override name "${name}" path "${_larder_path}" variable "CPM_${CPM_ARGS_NAME}_SOURCE")
  endif()
  _larder_get_defaults()
  _larder_is_direct()
  _larder_encode_plain_options()
  if(_larder_encoded STREQUAL "")
    _larder_forward(2 ${ARGC})
    if(NOT _larder_direct)
      # A sub-build has the options between quotes in its own code, and so reads them a second time.
      cmake_parse_arguments(PARSE_ARGV 2 _larder "" "" "")
      set(_larder_arguments "")
      foreach(_larder_item IN LISTS _larder_UNPARSED_ARGUMENTS)
        string(APPEND _larder_arguments " \"${_larder_item}\"")
      endforeach()
    endif()
    cmake_language(EVAL CODE "_larder_encode(${_larder_arguments})")
  endif()
  _larder_ask(populate name "${name}" options "${_larder_encoded}" defaults "${_larder_defaults}"
    base "${CMAKE_CURRENT_BINARY_DIR}" direct "${_larder_direct}" disconnected "${_larder_disconnected}"
    generator "${CMAKE_GENERATOR}" make "${CMAKE_MAKE_PROGRAM}")
  cmake_language(EVAL CODE "${_larder_reply}")
  if(_larder_reply STREQUAL "\n")
    get_property(CMAKE_COMMAND GLOBAL PROPERTY _larder_real_cmake)
    _larder_forward(1 ${ARGC})
    cmake_language(EVAL CODE "${original}(${_larder_arguments})")
  endif()
  set(${name}_SOURCE_DIR "${${name}_SOURCE_DIR}" PARENT_SCOPE)
  set(${name}_BINARY_DIR "${${name}_BINARY_DIR}" PARENT_SCOPE)
endfunction()

function(_larder_external name)
  set_property(GLOBAL APPEND PROPERTY _larder_external_directories "${CMAKE_CURRENT_BINARY_DIR}")
  _larder_get_defaults()
  _larder_get_external("${name}"
    SOURCE_DIR SOURCE_SUBDIR BINARY_DIR INSTALL_DIR TMP_DIR LOG_DIR STAMP_DIR DOWNLOAD_DIR
    LIST_SEPARATOR DEPENDS
    DOWNLOAD_COMMAND UPDATE_COMMAND PATCH_COMMAND CONFIGURE_COMMAND BUILD_COMMAND
    URL URL_HASH URL_MD5 DOWNLOAD_NAME DOWNLOAD_NO_EXTRACT TIMEOUT INACTIVITY_TIMEOUT
    HTTP_USERNAME HTTP_PASSWORD HTTP_HEADER TLS_VERSION TLS_VERIFY TLS_CAINFO NETRC NETRC_FILE
    GIT_REPOSITORY GIT_TAG GIT_REMOTE_NAME GIT_SUBMODULES GIT_SUBMODULES_RECURSE GIT_CONFIG
    SVN_REPOSITORY SVN_REVISION SVN_USERNAME SVN_PASSWORD SVN_TRUST_CERT
    HG_REPOSITORY HG_TAG CVS_REPOSITORY CVS_MODULE CVS_TAG)
  _larder_ask(external name "${name}" options "${_larder_encoded}" defaults "${_larder_defaults}"
    base "${CMAKE_CURRENT_BINARY_DIR}" empty-means-none ${_larder_empty_means_none})
  cmake_language(EVAL CODE "${_larder_reply}")
  set(_larder_changed "${_larder_changed}" PARENT_SCOPE)
endfunction()

# CPM.cmake skips FetchContent for a package that is in its cache, even one that the project names.
# It reads the package's name first. A watch on the cache's own path would fail at a backslash.
function(_larder_hide_cpm_cache variable access)
  if(access STREQUAL "READ_ACCESS" AND CPM_SOURCE_CACHE)
    set(CPM_SOURCE_CACHE "" PARENT_SCOPE)
  endif()
endfunction()
variable_watch(CPM_ARGS_NAME _larder_hide_cpm_cache)
