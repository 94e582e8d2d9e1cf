# The start and the end of a configure.

# A run that larder did not start gets a host of its own, which keeps to the lock.
if(NOT EXISTS "$ENV{LARDER_SESSION}/socket")
  _larder_call(_larder_reply attach)
  cmake_language(EVAL CODE "${_larder_reply}")
endif()
# An included file would become a dependency of the build, and this one goes with the session.
if(EXISTS "$ENV{LARDER_SESSION}/answers.cmake")
  file(READ "$ENV{LARDER_SESSION}/answers.cmake" _larder_reply)
  cmake_language(EVAL CODE "${_larder_reply}")
endif()
unset(_larder_reply)
_larder_tell(start)

set_property(DIRECTORY "${CMAKE_SOURCE_DIR}" APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS
  "${CMAKE_CURRENT_LIST_DIR}/larder.lock" "${CMAKE_CURRENT_LIST_DIR}/larder.toml")

# The toolchain file has been read, and the top-level includes come next. Joining them only now
# leaves the project and its toolchain file free to set their own.
macro(_larder_system_is_known)
  get_property(_larder_joined GLOBAL PROPERTY _larder_joined)
  if(NOT _larder_joined AND CMAKE_SYSTEM_NAME)
    set_property(GLOBAL PROPERTY _larder_joined TRUE)
    get_property(_larder_state GLOBAL PROPERTY _larder_state)
    set(CMAKE_PROJECT_TOP_LEVEL_INCLUDES
      ${CMAKE_PROJECT_TOP_LEVEL_INCLUDES} "${_larder_state}/top_level.cmake" PARENT_SCOPE)
    _larder_tell(target system "${CMAKE_SYSTEM_NAME}" processor "${CMAKE_SYSTEM_PROCESSOR}")
  endif()
endmacro()

# Puts `prefix` before each launcher of custom commands that hides the global one.
function(_larder_launch_steps_in directory prefix)
  get_property(launcher DIRECTORY "${directory}" PROPERTY RULE_LAUNCH_CUSTOM)
  string(FIND "${launcher}" "${prefix}" position)
  if(launcher AND NOT position EQUAL 0)
    set_property(DIRECTORY "${directory}" PROPERTY RULE_LAUNCH_CUSTOM "${prefix} ${launcher}")
  endif()
  get_property(children DIRECTORY "${directory}" PROPERTY SUBDIRECTORIES)
  foreach(child IN LISTS children)
    _larder_launch_steps_in("${child}" "${prefix}")
  endforeach()
endfunction()

function(_larder_finish)
  cmake_language(DEFER GET_CALL_IDS pending)
  if(pending AND ARGC LESS 8)
    cmake_language(EVAL CODE "cmake_language(DEFER CALL _larder_finish ${ARGN} again)")
    return()
  endif()
  if(CMAKE_GENERATOR MATCHES "Ninja|Makefiles")
    get_property(prefix GLOBAL PROPERTY _larder_step_prefix)
    get_property(launcher GLOBAL PROPERTY RULE_LAUNCH_CUSTOM)
    set_property(GLOBAL PROPERTY RULE_LAUNCH_CUSTOM "${prefix} ${launcher}")
    _larder_launch_steps_in("${CMAKE_SOURCE_DIR}" "${prefix}")
  endif()
  _larder_tell(finish)
  if(COMMAND _larder_detach)
    _larder_call(reply detach)
    _larder_detach()
  endif()
endfunction()
cmake_language(DEFER DIRECTORY "${CMAKE_SOURCE_DIR}" CALL _larder_finish)
