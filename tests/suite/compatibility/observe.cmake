# Records what a project sees in `seen.txt`, to be compared between plain CMake and larder.

include_guard(GLOBAL)
file(WRITE "${CMAKE_BINARY_DIR}/seen.txt" "")

function(see _label _value)
  string(REPLACE "\n" "\\n" _value "${_value}")
  file(APPEND "${CMAKE_BINARY_DIR}/seen.txt" "${_label}\t${_value}\n")
endfunction()

# Its files are compared once the run has ended.
function(see_directory _path)
  see(directory "${_path}")
endfunction()

function(see_content _name)
  FetchContent_GetProperties(${_name} SOURCE_DIR _source BINARY_DIR _binary POPULATED _populated)
  if(IS_DIRECTORY "${_binary}")
    string(APPEND _binary ", which exists")
  endif()
  see("content ${_name}" "${_populated} in ${_source}, built in ${_binary}")
  see_directory("${_source}")
endfunction()

function(see_properties _target)
  foreach(_property IN LISTS ARGN)
    get_property(_value TARGET ${_target} PROPERTY ${_property})
    see("${_property} of ${_target}" "${_value}")
  endforeach()
endfunction()

function(see_external _name)
  see_properties(${_name} _EP_SOURCE_DIR _EP_BINARY_DIR _EP_DOWNLOAD_DIR _EP_STAMP_DIR _EP_URL
    _EP_GIT_REPOSITORY _EP_GIT_TAG _EP_DOWNLOADED_FILE)
  ExternalProject_Get_Property(${_name} SOURCE_DIR)
  see_directory("${SOURCE_DIR}")
endfunction()

function(_see_all)
  get_cmake_property(_names VARIABLES)
  foreach(_name IN LISTS _names)
    see("variable ${_name}" "${${_name}}")
  endforeach()
  get_directory_property(_targets BUILDSYSTEM_TARGETS)
  list(FILTER _targets EXCLUDE REGEX "larder")
  see(targets "${_targets}")
endfunction()
cmake_language(DEFER CALL _see_all)
