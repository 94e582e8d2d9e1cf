# Applies chosen_tools.cmake, which larder writes for --reproducible and [toolchain]. It is included
# once the toolchain file has been read.

include("${CMAKE_CURRENT_LIST_DIR}/pinned_toolchain.cmake")
include("${CMAKE_CURRENT_LIST_DIR}/reproducible.cmake")

# Appends `directory` and those below it to the list `directories`.
function(_larder_list_directories directory)
  # A source directory may have been added more than once, even below itself.
  if(NOT directory IN_LIST directories)
    list(APPEND directories "${directory}")
    get_property(children DIRECTORY "${directory}" PROPERTY SUBDIRECTORIES)
    foreach(child IN LISTS children)
      _larder_list_directories("${child}")
    endforeach()
    set(directories "${directories}" PARENT_SCOPE)
  endif()
endfunction()

# An ExternalProject's commands stay the same when the tools change, so its steps would not run again.
function(_larder_redo_external_projects targets)
  _larder_find_state()
  file(SHA256 "${state}/chosen_tools.cmake" chosen)
  set(applied "")
  if(EXISTS "${state}/applied-tools")
    file(READ "${state}/applied-tools" applied)
  endif()
  if(applied STREQUAL chosen)
    return()
  endif()
  foreach(target IN LISTS targets)
    get_property(stamps TARGET "${target}" PROPERTY _EP_STAMP_DIR)
    if(stamps)
      foreach(configuration "" ${CMAKE_CONFIGURATION_TYPES})
        file(REMOVE "${stamps}/${configuration}/${target}-configure")
      endforeach()
    endif()
  endforeach()
  file(WRITE "${state}/applied-tools" "${chosen}")
endfunction()

# Runs after the project's last command.
function(_larder_finish_tools)
  set(directories "")
  _larder_list_directories("${CMAKE_SOURCE_DIR}")
  set(targets "")
  foreach(directory IN LISTS directories)
    get_property(own DIRECTORY "${directory}" PROPERTY BUILDSYSTEM_TARGETS)
    list(APPEND targets ${own})
  endforeach()
  _larder_redo_external_projects("${targets}")
  _larder_finish_toolchain()
  _larder_finish_reproducing("${directories}" "${targets}")
endfunction()

# Reading the switch keeps CMake from calling it unused.
if(LARDER_REPRODUCIBLE)
endif()
include("${CMAKE_CURRENT_LIST_DIR}/chosen_tools.cmake")
