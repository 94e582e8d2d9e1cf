# Finds CMake's private functions, the seams. Each is redefined when a module that defines it has been
# included, after which CMake keeps the module's own under the same name with one more underscore.
# The wrappers are in content_seams.cmake and external_seams.cmake, which are read when first needed.

# Sets `_larder_arguments` to code that passes on the caller's arguments exactly, from number
# `first` to before `count`.
function(_larder_forward first count)
  set(code "")
  while(first LESS count)
    string(APPEND code " \"\${ARGV${first}}\"")
    math(EXPR first "${first} + 1")
  endwhile()
  set(_larder_arguments "${code}" PARENT_SCOPE)
endfunction()

# Sets `output` to the arguments with which FetchContent searches before it downloads `name`. It is
# empty if there is no search, or no download to put in its place.
function(_larder_get_search name output)
  get_property(details GLOBAL PROPERTY _FetchContent_${name}_savedDetails)
  get_property(arguments GLOBAL PROPERTY _FetchContent_${name}_find_package_args)
  if(NOT ";${details};" MATCHES ";(URL|(GIT|SVN|HG|CVS)_REPOSITORY|DOWNLOAD_COMMAND);[^;]")
    set(arguments "")
  endif()
  set(${output} "${arguments}" PARENT_SCOPE)
endfunction()

function(_larder_wrap seam)
  if(seam MATCHES "^__FetchContent")
    if(NOT COMMAND _larder_wrap_content)
      include("${CMAKE_CURRENT_FUNCTION_LIST_DIR}/content_seams.cmake")
    endif()
    if(_larder_takes_short_path)
      _larder_wrap_for_short_path(${seam})
    else()
      _larder_wrap_content(${seam})
    endif()
  elseif(seam STREQUAL "_ep_resolve_git_remote")
    # The lock has a relative address as it was written.
    function(_ep_resolve_git_remote output repository policy)
      __ep_resolve_git_remote(_larder_resolved "${repository}" "${policy}" "${ARGN}")
      set(${output} "${_larder_resolved}" PARENT_SCOPE)
      if(policy STREQUAL "NEW" AND NOT _larder_resolved STREQUAL repository)
        _larder_tell(relative written "${repository}" resolved "${_larder_resolved}")
      endif()
    endfunction()
  else()
    if(NOT COMMAND _larder_wrap_external)
      include("${CMAKE_CURRENT_FUNCTION_LIST_DIR}/external_seams.cmake")
    endif()
    _larder_wrap_external(${seam})
  endif()
endfunction()

set_property(GLOBAL PROPERTY _larder_seams
  __FetchContent_doPopulation __FetchContent_directPopulate __FetchContent_declareDetails
  __FetchContent_getSavedDetails _ep_resolve_git_remote _ep_add_mkdir_command
  _ep_extract_configure_command)

# Sets `found` to the seams that a module defines. Projects carry their own copies of the modules,
# so only a file's text can tell. The list also has `include_guard`, if the module has one.
function(_larder_find_seams file)
  get_property(is_read GLOBAL PROPERTY "_larder_seams_in_${file}" SET)
  get_property(found GLOBAL PROPERTY "_larder_seams_in_${file}")
  if(is_read)
    set(found "${found}" PARENT_SCOPE)
    return()
  endif()
  # CMake's own modules are long, and the same in each configure.
  file(TIMESTAMP "${file}" time "%s")
  get_property(seams GLOBAL PROPERTY _larder_seams)
  string(MD5 key "${file} ${time} ${CMAKE_VERSION} ${seams}")
  set(found "$CACHE{_LARDER_SEAMS_${key}}")
  if(found STREQUAL "")
    file(READ "${file}" text)
    list(JOIN seams "|" seams)
    string(REGEX MATCHALL "\n(function[(](${seams})|include_guard)" found "${text}")
    string(REGEX REPLACE "\n(function[(])?" "" found "${found}")
    list(REMOVE_DUPLICATES found)
    cmake_path(IS_PREFIX CMAKE_ROOT "${file}" is_cmakes)
    if(is_cmakes AND COMMAND _larder_ask)
      set(_LARDER_SEAMS_${key} "${found}" CACHE INTERNAL "")
    endif()
  endif()
  set_property(GLOBAL PROPERTY "_larder_seams_in_${file}" "${found}")
  set(found "${found}" PARENT_SCOPE)
endfunction()

function(_larder_module_has_run file)
  # A guarded module defines nothing the next time, and a second wrap would lose its function.
  get_property(is_done GLOBAL PROPERTY "_larder_is_done_with_${file}")
  if(is_done)
    return()
  endif()
  _larder_find_seams("${file}")
  if("include_guard" IN_LIST found)
    list(REMOVE_ITEM found include_guard)
    set_property(GLOBAL PROPERTY "_larder_is_done_with_${file}" TRUE)
  endif()
  string(COMPARE EQUAL "${file}" "${CMAKE_ROOT}/Modules/FetchContent.cmake" is_known)
  if(NOT found MATCHES "Popula|mkdir")
    if(is_known OR file STREQUAL "${CMAKE_ROOT}/Modules/ExternalProject.cmake")
      _larder_tell(seamless module "${file}" version "${CMAKE_VERSION}")
    endif()
    set(is_known FALSE)
  elseif(CMAKE_VERSION VERSION_GREATER_EQUAL 4.6)
    # The short path does what CMake's own code does up to the newest version that is tested.
    set(is_known FALSE)
  endif()
  # A vendor directory's code has no short path.
  if(is_known AND COMMAND _larder_ask)
    if(NOT COMMAND _larder_wrap_for_short_path)
      include("${CMAKE_CURRENT_FUNCTION_LIST_DIR}/short_path.cmake")
    endif()
    set(_larder_takes_short_path TRUE)
  endif()
  foreach(seam IN LISTS found)
    _larder_wrap(${seam})
  endforeach()
endfunction()

# When an include ends, the list file is set back while the stack still has the included one on top.
# This runs twice for each include and each evaluation, so most of the time it makes one test.
function(_larder_list_directory_changed)
  # ARGV4 is the stack.
  get_filename_component(name "${ARGV4}" NAME)
  if(name MATCHES "^(.*FetchContent.*|.*ExternalProject.*|shared_internal_commands|CMakeSystem)[.]cmake$")
    list(GET ARGV4 -1 file)
    if(NOT ARGV1 STREQUAL "MODIFIED_ACCESS" OR file STREQUAL CMAKE_CURRENT_LIST_FILE)
    elseif(NOT name STREQUAL "CMakeSystem.cmake")
      _larder_module_has_run("${file}")
    elseif(COMMAND _larder_system_is_known)
      _larder_system_is_known()
    endif()
  endif()
endfunction()

function(_larder_watch_modules)
  variable_watch(CMAKE_CURRENT_LIST_DIR _larder_list_directory_changed)
  # A module may have been included before the hook could be.
  get_property(seams GLOBAL PROPERTY _larder_seams)
  foreach(seam IN LISTS seams)
    if(COMMAND ${seam})
      _larder_wrap(${seam})
      # The hook has not seen which declarations have a search.
      set_property(GLOBAL PROPERTY _larder_leads_all TRUE)
    endif()
  endforeach()
  if(COMMAND _ep_add_mkdir_command)
    set_property(GLOBAL PROPERTY "_larder_is_done_with_${CMAKE_ROOT}/Modules/ExternalProject.cmake" TRUE)
  endif()
endfunction()
