# Tells when each find_package call starts and ends, by watching variables that the command itself
# reads and sets.
#
# A dependency provider would have to search under its own policies, and twice for what is missing.
# This way CMake's one search runs in the caller's scope, and the provider's place stays free.
#
# A project may make thousands of calls, and each costs as much as the number of commands that it
# runs here. So a usual call, which goes to the machine as it would without larder, is only reported,
# and nothing in that takes longer as the cache grows. package_ways.cmake leads any other call.

# The calls under way are numbered from 1, and have the global properties `_larder_call<number>_*`.
# For a usual one, `way` and `context` are empty.
set_property(GLOBAL PROPERTY _larder_calls 0)

# The command reads its root path mode, sets the package's name, and reads the redirects directory.
# Only these three in order make a call, since a project may do any one of them. A watch's arguments
# are the variable, the kind of access, the value, the current file and the stack of files.
macro(_larder_on_root_path_mode)
  set_property(GLOBAL PROPERTY _larder_call_stage ${ARGV1})
endmacro()

# The name is set back where the call was made, while a nested call sets it further in.
function(_larder_on_package_name)
  if(ARGV1 MATCHES "READ")
    return()
  endif()
  get_property(call GLOBAL PROPERTY _larder_calls)
  get_property(place GLOBAL PROPERTY _larder_call${call}_place)
  if(NOT place STREQUAL "${CMAKE_CURRENT_BINARY_DIR};${ARGV4}")
    set_property(GLOBAL APPEND_STRING PROPERTY _larder_call_stage "\r${ARGV2}")
    return()
  endif()

  # The call ends.
  if(call EQUAL 1 AND "${CMAKE_SYSTEM_IGNORE_PREFIX_PATH}" STREQUAL "${CMAKE_BINARY_DIR}/.larder")
    unset(CMAKE_SYSTEM_IGNORE_PREFIX_PATH PARENT_SCOPE)
  endif()
  math(EXPR outer "${call} - 1")
  set_property(GLOBAL PROPERTY _larder_calls ${outer})
  get_property(name GLOBAL PROPERTY _larder_call${call}_name)
  get_property(way GLOBAL PROPERTY _larder_call${call}_way)
  get_property(has_searched GLOBAL PROPERTY _larder_call${call}_cached SET)
  if("${way}${has_searched}" STREQUAL "0")
    _larder_report_result()
  else()
    if(NOT COMMAND _larder_unusual_call_ends)
      include("${CMAKE_CURRENT_FUNCTION_LIST_DIR}/package_results.cmake")
    endif()
    _larder_unusual_call_ends()
  endif()
endfunction()

function(_larder_on_redirects_directory)
  get_property(stage GLOBAL PROPERTY _larder_call_stage)
  if(NOT stage MATCHES "READ_ACCESS\r([^\r]+)$")
    return()
  endif()

  # A call starts.
  set(stack "${ARGV4}")
  set(name "${CMAKE_MATCH_1}")
  string(TOLOWER "${name}" lower)
  get_property(outer GLOBAL PROPERTY _larder_calls)
  math(EXPR call "${outer} + 1")
  set_property(GLOBAL PROPERTY _larder_call_stage)
  set_property(GLOBAL PROPERTY _larder_calls ${call})
  set_property(GLOBAL PROPERTY _larder_call${call}_place "${CMAKE_CURRENT_BINARY_DIR};${stack}")
  set_property(GLOBAL PROPERTY _larder_call${call}_name "${name}")
  get_property(leads_all GLOBAL PROPERTY _larder_leads_all SET)
  get_property(leads GLOBAL PROPERTY _larder_leads_call_for_${lower} SET)
  if("${outer}${leads_all}${leads}$CACHE{_LARDER_ANSWER_${lower}}" STREQUAL "000")
    set(choice "way\rsystem\rrequired\r${${name}_FIND_REQUIRED}")
    _larder_report_call()
    # The launcher's place on PATH makes this a prefix, which a search would list a dozen times.
    if(NOT DEFINED CMAKE_SYSTEM_IGNORE_PREFIX_PATH)
      set(CMAKE_SYSTEM_IGNORE_PREFIX_PATH "${CMAKE_BINARY_DIR}/.larder" PARENT_SCOPE)
    endif()
  else()
    _larder_unusual_call_starts()
  endif()
endfunction()

# find_library and the like read their mode just before they search, and so before they cache a path.
function(_larder_on_search)
  get_property(call GLOBAL PROPERTY _larder_calls)
  get_property(cached GLOBAL PROPERTY _larder_call${call}_cached SET)
  if(call AND NOT cached)
    get_cmake_property(cached CACHE_VARIABLES)
    set_property(GLOBAL PROPERTY _larder_call${call}_cached "${cached}")
  endif()
endfunction()

# This is the first variable that pkg_check_modules and pkg_search_module set.
function(_larder_on_pkg_config)
  if(NOT COMMAND _larder_report_module)
    include("${CMAKE_CURRENT_FUNCTION_LIST_DIR}/pkg_config.cmake")
  endif()
endfunction()

# Sets `context` to the way of the call that the current code works for. It is empty where the code
# decides for itself: in a project, or in a find module that can download what it does not find.
function(_larder_get_context call)
  get_property(context GLOBAL PROPERTY _larder_call${call}_context)
  if(call AND "${context}" STREQUAL "")
    get_property(name GLOBAL PROPERTY _larder_call${call}_name)
    get_property(tools GLOBAL PROPERTY _larder_tools)
    string(TOLOWER "${name}" name)
    set(context system)
    if(name IN_LIST tools)
      set(context tool)
    endif()
  endif()
  get_property(place GLOBAL PROPERTY _larder_call${call}_place)
  string(FIND "${place}" "${CMAKE_CURRENT_BINARY_DIR};" in_same_directory)
  string(FIND "${CMAKE_CURRENT_LIST_FILE}" "${CMAKE_ROOT}/" in_cmake)
  set(fallback "")
  if("${context}" STREQUAL "system" AND NOT in_cmake EQUAL 0 AND
      CMAKE_CURRENT_LIST_FILE MATCHES "/Find[^/]*[.]cmake$")
    file(STRINGS "${CMAKE_CURRENT_LIST_FILE}" fallback LIMIT_COUNT 1
      REGEX "^[^#]*(FetchContent_|CPMAddPackage|ExternalProject_Add)")
  endif()
  if(NOT in_same_directory EQUAL 0 OR NOT "${fallback}" STREQUAL "" OR "${context}" STREQUAL "declared")
    set(context "")
  endif()
  set(context "${context}" PARENT_SCOPE)
endfunction()

# It may yet be a usual call, inside another one.
macro(_larder_unusual_call_starts)
  get_property(outer_name GLOBAL PROPERTY _larder_call${outer}_name)
  get_property(outer_way GLOBAL PROPERTY _larder_call${outer}_way)
  string(TOLOWER "${outer_name}" outer_name)
  _larder_get_context(${outer})
  set(required "${${name}_FIND_REQUIRED}")
  if(name STREQUAL "_larder_probe" OR (lower STREQUAL outer_name AND NOT context STREQUAL ""))
    set_property(GLOBAL PROPERTY _larder_call${call}_way again)
    set_property(GLOBAL PROPERTY _larder_call${call}_context "${context}")
    return()
  elseif(lower STREQUAL outer_name)
    # What shows is the outer call's REQUIRED.
    set(required "")
  endif()
  if("${leads_all}${leads}${outer_way}$CACHE{_LARDER_ANSWER_${lower}}" STREQUAL "00")
    set(choice "way\rsystem\rrequired\r${required}\rcontext\r${context}")
    _larder_report_call()
    return()
  elseif(NOT COMMAND _larder_lead_call)
    include("${CMAKE_CURRENT_FUNCTION_LIST_DIR}/package_ways.cmake")
  endif()
  _larder_lead_call()
  _larder_apply_changes()
endmacro()

# The two notices have a carriage return before each word, which spares them _larder_tell's checks.
macro(_larder_report_call)
  string(REPLACE ";" "\n" files "${stack}")
  set(message "\rpackage-call\rname\r${name}\r${choice}\rdepth\r${call}\
\rversion\r${${name}_FIND_VERSION_COMPLETE}\rexact\r${${name}_FIND_VERSION_EXACT}\
\rstate\r${CMAKE_CURRENT_FUNCTION_LIST_DIR}\rdirectory\r${CMAKE_CURRENT_SOURCE_DIR}\rstack\r${files}")
  _larder_log_message()
endmacro()

# larder works out from these variables where the package lies. See findings.rs.
macro(_larder_report_result)
  string(TOUPPER "${name}" upper)
  set(message "\rpackage-result\rstate\r${CMAKE_CURRENT_FUNCTION_LIST_DIR}\rdepth\r${call}")
  if(${name}_FOUND OR ${upper}_FOUND)
    _larder_add_findings()
  endif()
  _larder_log_message()
endmacro()

function(_larder_add_findings)
  string(TOLOWER "${name}" lower)
  set_property(GLOBAL PROPERTY _larder_found_${lower} TRUE)
  get_property(own GLOBAL PROPERTY _larder_own_directories)
  set(findings "\town=${own};${CMAKE_BINARY_DIR};${CMAKE_SOURCE_DIR}\tconfig=${${name}_CONFIG}\
\tversion=${${name}_VERSION}\tversion=${${upper}_VERSION}\
\tversion=${${name}_VERSION_STRING}\tversion=${${upper}_VERSION_STRING}\
\tprogram=${${name}_EXECUTABLE};${${upper}_EXECUTABLE}\tpkg-config=${PKG_CONFIG_EXECUTABLE}\
\tlibrary=${${name}_LIBRARY};${${upper}_LIBRARY}\tinclude=${${name}_INCLUDE_DIR};${${upper}_INCLUDE_DIR}\
\tlibraries=${${name}_LIBRARIES};${${upper}_LIBRARIES}\
\tincludes=${${name}_INCLUDE_DIRS};${${upper}_INCLUDE_DIRS}")
  foreach(variable IN ITEMS $CACHE{_LARDER_PATHS_${lower}})
    string(APPEND findings "\tsearched ${variable}=${${variable}}")
  endforeach()
  string(REPLACE "\r" "" findings "${findings}")
  set(message "${message}\rfindings\r${findings}" PARENT_SCOPE)
endfunction()

# Makes one call for nothing, so that a CMake that works otherwise cannot ignore the settings.
function(_larder_try_watches)
  get_property(missing GLOBAL PROPERTY PACKAGES_NOT_FOUND)
  set(CMAKE_FIND_REQUIRED OFF)
  find_package(_larder_probe MODULE QUIET BYPASS_PROVIDER)
  set_property(GLOBAL PROPERTY PACKAGES_NOT_FOUND ${missing})
  get_property(calls GLOBAL PROPERTY _larder_calls)
  get_property(seen GLOBAL PROPERTY _larder_call1_place SET)
  if(NOT seen OR NOT calls EQUAL 0)
    message(FATAL_ERROR "larder cannot follow find_package in CMake ${CMAKE_VERSION}. Upgrade larder.")
  endif()
endfunction()

function(_larder_watch_packages)
  # A sub-build's configure under plain `ninja` has had no prelude.
  get_property(has_lists GLOBAL PROPERTY _larder_tools SET)
  if(NOT has_lists)
    _larder_ask(package-prelude)
    get_property(_larder_failure GLOBAL PROPERTY _larder_failure)
    if(_larder_failure)
      message(FATAL_ERROR "${_larder_failure}")
    endif()
    cmake_language(EVAL CODE "${_larder_reply}")
  endif()
  get_property(hiding GLOBAL PROPERTY _larder_denies)
  if(NOT hiding)
    get_property(hiding GLOBAL PROPERTY _larder_hides_optional)
  endif()
  if(hiding)
    set_property(GLOBAL PROPERTY _larder_leads_all TRUE)
  endif()
  get_property(registry GLOBAL PROPERTY _larder_registry)
  foreach(name IN LISTS registry ITEMS _larder_probe)
    set_property(GLOBAL PROPERTY _larder_leads_call_for_${name} TRUE)
  endforeach()
  # The mode is read before the package is known. Without a root it changes nothing.
  if(hiding AND NOT DEFINED CMAKE_FIND_ROOT_PATH_MODE_PACKAGE AND
      "${CMAKE_FIND_ROOT_PATH}${CMAKE_SYSROOT}${CMAKE_STAGING_PREFIX}" STREQUAL "")
    set(CMAKE_FIND_ROOT_PATH_MODE_PACKAGE ONLY PARENT_SCOPE)
  endif()
  variable_watch(CMAKE_FIND_ROOT_PATH_MODE_PACKAGE _larder_on_root_path_mode)
  variable_watch(CMAKE_FIND_PACKAGE_NAME _larder_on_package_name)
  variable_watch(CMAKE_FIND_PACKAGE_REDIRECTS_DIR _larder_on_redirects_directory)
  variable_watch(CMAKE_FIND_ROOT_PATH_MODE_INCLUDE _larder_on_search)
  variable_watch(CMAKE_FIND_ROOT_PATH_MODE_LIBRARY _larder_on_search)
  variable_watch(CMAKE_FIND_ROOT_PATH_MODE_PROGRAM _larder_on_search)
  variable_watch(_pkg_is_required _larder_on_pkg_config)
  if(hiding OR NOT "${registry}" STREQUAL "")
    _larder_try_watches()
  endif()
  if("${registry}" STREQUAL "")
    unset(_LARDER_PACKAGES CACHE)
  endif()
endfunction()
_larder_watch_packages()
_larder_tell(package-start)
cmake_language(DEFER DIRECTORY "${CMAKE_SOURCE_DIR}" CALL _larder_tell package-finish)
