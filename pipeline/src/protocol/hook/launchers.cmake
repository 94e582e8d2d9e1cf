# Has each custom command of the build read step.sh first, by way of RULE_LAUNCH_CUSTOM.

# Makes the launcher that a directory or a target has, or inherits, start with `prefix`. `rule` is
# CUSTOM or LINK.
function(_larder_prefix_launcher rule scope name prefix)
  get_property(launcher ${scope} "${name}" PROPERTY RULE_LAUNCH_${rule})
  string(FIND "${launcher}" "${prefix}" position)
  if(NOT position EQUAL 0)
    set_property(${scope} "${name}" PROPERTY RULE_LAUNCH_${rule} "${prefix} ${launcher}")
  endif()
endfunction()

# A launcher of the project's own hides the global one. Only Make heeds a target's.
function(_larder_prefix_own_launchers directory prefix)
  # A source directory may have been added more than once, even below itself.
  get_property(is_done GLOBAL PROPERTY "_larder_launches_in_${directory}" SET)
  if(is_done)
    return()
  endif()
  set_property(GLOBAL PROPERTY "_larder_launches_in_${directory}" TRUE)
  _larder_prefix_launcher(CUSTOM DIRECTORY "${directory}" "${prefix}")
  if(CMAKE_GENERATOR MATCHES "Makefiles")
    get_property(targets DIRECTORY "${directory}" PROPERTY BUILDSYSTEM_TARGETS)
    foreach(target IN LISTS targets)
      _larder_prefix_launcher(CUSTOM TARGET "${target}" "${prefix}")
    endforeach()
  endif()
  get_property(children DIRECTORY "${directory}" PROPERTY SUBDIRECTORIES)
  foreach(child IN LISTS children)
    _larder_prefix_own_launchers("${child}" "${prefix}")
  endforeach()
endfunction()

# step.sh knows an ExternalProject's step by its output. CMake 4 puts all of a command's outputs in
# place of <OUTPUT>, and thousands are too long for one shell line. The Ninja generators then write a
# script, but the Makefile generators do not, so there only the steps' own targets are told.
function(_larder_name_outputs_in directory)
  set(prefix "_larder_output=<OUTPUT> &&")
  if(CMAKE_GENERATOR MATCHES "Ninja")
    _larder_prefix_launcher(CUSTOM DIRECTORY "${directory}" "${prefix}")
    return()
  endif()
  get_property(targets DIRECTORY "${directory}" PROPERTY BUILDSYSTEM_TARGETS)
  foreach(target IN LISTS targets)
    _larder_runs_external_steps("${target}" runs_steps)
    if(runs_steps)
      _larder_prefix_launcher(CUSTOM TARGET "${target}" "${prefix}")
    endif()
  endforeach()
endfunction()

function(_larder_set_launchers)
  get_property(prefix GLOBAL PROPERTY _larder_step_prefix)
  get_property(launcher GLOBAL PROPERTY RULE_LAUNCH_CUSTOM)
  set_property(GLOBAL PROPERTY RULE_LAUNCH_CUSTOM "${prefix} ${launcher}")
  _larder_prefix_own_launchers("${CMAKE_SOURCE_DIR}" "${prefix}")
  # A line for cmd.exe has no room for a long list of outputs.
  if(CMAKE_HOST_WIN32)
    return()
  endif()
  get_property(directories GLOBAL PROPERTY _larder_external_directories)
  list(REMOVE_DUPLICATES directories)
  foreach(directory IN LISTS directories)
    _larder_name_outputs_in("${directory}")
  endforeach()
endfunction()
