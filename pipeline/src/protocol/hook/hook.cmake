# larder's hook. It reports what the project declares and does what larder answers; it decides nothing.
#
# It is included by a path that starts with two slashes. CMake then takes its files for none of the
# project's, and so `--warn-uninitialized` has nothing to say about them.
#
# CMake parses each file again in every configure, so a file is included only once it is needed. In
# code that runs often, a pattern for a long text starts with `^` or a literal, which is five times as
# fast, and a macro is short, since each call copies all of its commands.

cmake_policy(PUSH)
cmake_policy(VERSION 3.24)

# After an upgrade, the rest of the hook may have been loaded from the earlier larder's files.
if(NOT COMMAND _larder_pass_module_door)
  include("${CMAKE_CURRENT_LIST_DIR}/doors.cmake")
endif()
_larder_pass_module_door()

if(NOT COMMAND _larder_ask)
  include("${CMAKE_CURRENT_LIST_DIR}/paths.cmake")
  include("${CMAKE_CURRENT_LIST_DIR}/channel.cmake")
  include("${CMAKE_CURRENT_LIST_DIR}/seams.cmake")
  set_property(GLOBAL PROPERTY _larder_real_cmake "${CMAKE_COMMAND}")
  if(NOT CMAKE_SCRIPT_MODE_FILE)
    include("${CMAKE_CURRENT_LIST_DIR}/configure.cmake")
  endif()
  _larder_watch_modules()

  # CMake 4 is about to refuse such a file, unless it gives a range. larder then has a hint.
  function(_larder_on_minimum)
    # ARGV2 is the version, and ARGV3 the file.
    if(ARGV2 VERSION_LESS 3.5)
      if(ARGV1 STREQUAL "MODIFIED_ACCESS" AND "${CMAKE_POLICY_VERSION_MINIMUM}" STREQUAL "")
        _larder_tell(old-minimum file "${ARGV3}")
      endif()
    endif()
  endfunction()
  if(CMAKE_VERSION VERSION_GREATER_EQUAL 4)
    variable_watch(CMAKE_MINIMUM_REQUIRED_VERSION _larder_on_minimum)
  endif()
endif()

# The files that `larder init` writes look at this.
set_property(GLOBAL PROPERTY LARDER_HOOK_LOADED TRUE)

# Variables are set on every entry, since the first may have been inside a function.
if(CMAKE_HOST_WIN32)
  include("${CMAKE_CURRENT_LIST_DIR}/windows.cmake")
else()
  string(SUBSTRING "${CMAKE_CURRENT_LIST_DIR}/bin/cmake" 1 -1 CMAKE_COMMAND)
endif()
include("${CMAKE_CURRENT_LIST_DIR}/certificates.cmake")

cmake_policy(POP)
