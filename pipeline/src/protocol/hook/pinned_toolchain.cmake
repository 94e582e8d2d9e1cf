# Fits a configure to the programs of [toolchain]. CMake finds them on PATH, as it would the
# machine's, so there is no toolchain file and a compiler that the user names is used.

# Sets `is_pinned` to whether the compilers that CMake is about to take are in `entry`.
function(_larder_expect_pinned_compilers entry)
  set(is_pinned TRUE PARENT_SCOPE)
  foreach(named "${CMAKE_C_COMPILER}" "${CMAKE_CXX_COMPILER}" "$ENV{CC}" "$ENV{CXX}")
    # A launcher or a flag may stand beside the compiler.
    string(REGEX REPLACE "[ ;]-.*" "" named "${named}")
    string(REGEX REPLACE "^[^ ;]*ccache[ ;]?" "" named "${named}")
    if(NOT named STREQUAL "")
      unset(_larder_compiler)
      find_program(_larder_compiler NAMES ${named} PATHS ENV PATH NO_DEFAULT_PATH NO_CACHE)
      cmake_path(IS_PREFIX entry "${_larder_compiler}" is_inside)
      if(NOT is_inside)
        set(is_pinned FALSE PARENT_SCOPE)
      endif()
    endif()
  endforeach()
endfunction()

# `front` has the programs in bin/ and the compilers' runtimes in lib/.
function(_larder_use_toolchain prefix front sysroot is_package)
  if(DEFINED CACHE{_LARDER_TOOLCHAIN} AND NOT "$CACHE{_LARDER_TOOLCHAIN}" STREQUAL prefix)
    message(FATAL_ERROR "${CMAKE_BINARY_DIR} was configured with another toolchain than larder.lock has. "
      "Give CMake --fresh, or remove that directory.")
  endif()
  # `larder store gc` keeps what this names.
  set(_LARDER_TOOLCHAIN "${prefix}" CACHE INTERNAL "")
  set_property(GLOBAL PROPERTY _larder_toolchain_front "${front}")
  set_property(GLOBAL PROPERTY _larder_toolchain_builds_package "${is_package}")

  # CMake searches the prefix that it is installed in, which has the libraries that it needs itself.
  file(REAL_PATH "${prefix}" real_prefix)
  set(ignored ${CMAKE_SYSTEM_IGNORE_PREFIX_PATH} "${prefix}" "${real_prefix}")
  cmake_path(GET prefix PARENT_PATH entry)
  _larder_expect_pinned_compilers("${entry}")
  if(is_pinned AND NOT sysroot STREQUAL "")
    # With /usr/include, the machine's C library would get in front of the sysroot's.
    list(APPEND ignored / /usr)
    set(CMAKE_SYSTEM_PREFIX_PATH "${sysroot}/usr" ${CMAKE_SYSTEM_PREFIX_PATH} PARENT_SCOPE)
    set(CMAKE_SYSTEM_LIBRARY_PATH "${sysroot}/usr/lib64" ${CMAKE_SYSTEM_LIBRARY_PATH} PARENT_SCOPE)
    # For the programs of try_run(). The linker reads it only if it is given no run path.
    set(ENV{LD_RUN_PATH} "${front}/lib")
    if(is_package)
      set(CMAKE_BUILD_RPATH ${CMAKE_BUILD_RPATH} "${front}/lib" PARENT_SCOPE)
      set(CMAKE_INSTALL_RPATH ${CMAKE_INSTALL_RPATH} "${front}/lib" PARENT_SCOPE)
    endif()
  endif()
  set(CMAKE_SYSTEM_IGNORE_PREFIX_PATH "${ignored}" PARENT_SCOPE)
endfunction()

# Warns of each compiler that is not the pinned one, and has programs load the runtimes of one that is.
function(_larder_finish_toolchain)
  get_property(front GLOBAL PROPERTY _larder_toolchain_front)
  get_property(is_package GLOBAL PROPERTY _larder_toolchain_builds_package)
  if(NOT front OR is_package OR NOT (EXISTS "${front}/bin/cc" OR EXISTS "${front}/bin/c++"))
    return()
  endif()
  cmake_path(GET front PARENT_PATH entry)
  cmake_path(GET entry FILENAME name)
  set(is_used FALSE)
  set(others "")
  foreach(language C CXX Fortran)
    # The variables are set only in the directories that have enabled the language.
    set(facts "${CMAKE_PLATFORM_INFO_DIR}/CMake${language}Compiler.cmake")
    if(EXISTS "${facts}")
      # A wrapper hides the compiler's path, but not the directories that it links from.
      file(STRINGS "${facts}" lines REGEX "^set[(]CMAKE_${language}_(COMPILER|IMPLICIT_LINK_DIRECTORIES) ")
      if(lines MATCHES "/${name}/")
        set(is_used TRUE)
      elseif(lines MATCHES "_COMPILER \"([^\"]*)")
        string(APPEND others "\n  ${language}: ${CMAKE_MATCH_1}")
      endif()
    endif()
  endforeach()
  if(is_used)
    set_property(GLOBAL APPEND PROPERTY _larder_environment_prefixes "${front}")
  endif()
  if(NOT others STREQUAL "")
    message(WARNING "larder.toml pins a [toolchain], but this build uses other compilers:${others}\n"
      "If CC, CXX, an option or a toolchain file names them, take that out and configure with --fresh.")
  endif()
endfunction()
