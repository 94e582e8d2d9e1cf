# Runs at install time. A project that writes CMAKE_COMMAND into a file has written the launcher's
# path there, which is of no use once the file has left the build directory.

cmake_policy(VERSION 3.24)

function(_larder_restore_cmake_command)
  list(LENGTH CMAKE_INSTALL_MANIFEST_FILES count)
  get_property(done GLOBAL PROPERTY _larder_files_done)
  set_property(GLOBAL PROPERTY _larder_files_done ${count})
  if(NOT count GREATER "0${done}")
    return()
  endif()
  list(SUBLIST CMAKE_INSTALL_MANIFEST_FILES "0${done}" -1 files)
  set(launcher "${CMAKE_CURRENT_FUNCTION_LIST_DIR}/bin/cmake")
  if(CMAKE_HOST_WIN32)
    string(APPEND launcher .exe)
  endif()
  foreach(file IN LISTS files)
    string(PREPEND file "$ENV{DESTDIR}")
    if(IS_SYMLINK "${file}" OR NOT EXISTS "${file}" OR file MATCHES "[.](a|so[.0-9]*)$")
      continue()
    endif()
    file(READ "${file}" text LIMIT 1000000)
    string(REPLACE "${launcher}" "${CMAKE_COMMAND}" restored "${text}")
    # Only a file that was read whole, and as it is, may be written back.
    if(NOT restored STREQUAL text)
      string(SHA256 read "${text}")
      file(SHA256 "${file}" whole)
      # On Windows CMake drops each line's carriage return as it reads, and adds one as it writes.
      string(REPLACE "\n" "\r\n" text "${text}")
      string(SHA256 with_returns "${text}")
      if(read STREQUAL whole OR (CMAKE_HOST_WIN32 AND with_returns STREQUAL whole))
        file(WRITE "${file}" "${restored}")
      endif()
    endif()
  endforeach()
endfunction()

# Under policy CMP0082's old behaviour, subdirectories are installed after this. The script's last
# lines name the manifest. Its list of files cannot be watched: CMake reads a watched value as code,
# and stops at the backslashes of a Windows path.
function(_larder_manifest_named variable access)
  if(access STREQUAL "MODIFIED_ACCESS")
    _larder_restore_cmake_command()
  endif()
endfunction()

_larder_restore_cmake_command()
variable_watch(CMAKE_INSTALL_MANIFEST _larder_manifest_named)
