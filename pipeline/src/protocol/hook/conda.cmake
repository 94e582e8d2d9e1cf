# Lets a configure use the environment of conda packages, also with the machine's own compiler.
#
# The channel's libraries may need a newer libstdc++ than that compiler has. At run time the
# environment's is loaded, but the linker sees the compiler's. So it is told to accept what shared
# libraries lack there, and a static library of the environment is linked with the newer one.

cmake_policy(VERSION 3.24)

# Adds the linker's flag to the cache, where `try_compile` finds it too, or takes it out again.
function(_larder_lend_link_flag is_lent)
  set(flag " -Wl,--allow-shlib-undefined")
  set(flags "$CACHE{CMAKE_EXE_LINKER_FLAGS}")
  if(NOT DEFINED CACHE{CMAKE_EXE_LINKER_FLAGS})
  elseif(is_lent AND NOT "$CACHE{_LARDER_LENT_LINK_FLAG}")
    set_property(CACHE CMAKE_EXE_LINKER_FLAGS PROPERTY VALUE "${flags}${flag}")
    set(_LARDER_LENT_LINK_FLAG TRUE CACHE INTERNAL "")
  elseif(NOT is_lent AND "$CACHE{_LARDER_LENT_LINK_FLAG}")
    string(REGEX REPLACE " ?-Wl,--allow-shlib-undefined$" "" flags "${flags}")
    set_property(CACHE CMAKE_EXE_LINKER_FLAGS PROPERTY VALUE "${flags}")
    unset(_LARDER_LENT_LINK_FLAG CACHE)
  endif()
endfunction()

# `runtime` is the version of the environment's libstdc++, if it has one and the compiler has another.
function(_larder_enter_environment prefix witness programs runtime)
  # `larder store gc` keeps what this names.
  set(_LARDER_ENVIRONMENT "${prefix}" CACHE INTERNAL "")
  set_property(GLOBAL PROPERTY _larder_environment_runtime "${runtime}")
  set_property(DIRECTORY "${CMAKE_SOURCE_DIR}" APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS "${witness}")
  string(REGEX REPLACE ":$" "" path "${programs}:$ENV{CMAKE_PROGRAM_PATH}")
  set(ENV{CMAKE_PROGRAM_PATH} "${path}")
  # The last configure may have stopped before its end.
  _larder_lend_link_flag(FALSE)
endfunction()

# Called by larder's answer to each call that may find something in the environment.
function(_larder_use_environment)
  set(prefix "$CACHE{_LARDER_ENVIRONMENT}")
  get_property(runtime GLOBAL PROPERTY _larder_environment_runtime)
  get_property(is_ready GLOBAL PROPERTY _larder_environment_is_ready)
  get_property(has_been_here DIRECTORY PROPERTY _larder_uses_environment)
  if(NOT is_ready)
    set_property(GLOBAL PROPERTY _larder_environment_is_ready TRUE)
    _larder_check_compiler("${runtime}")
    string(REGEX REPLACE ":$" "" path "${prefix}/lib/pkgconfig:${prefix}/share/pkgconfig:$ENV{PKG_CONFIG_PATH}")
    set(ENV{PKG_CONFIG_PATH} "${path}")
  endif()
  if(runtime STREQUAL "")
    return()
  elseif(NOT is_ready)
    cmake_language(DEFER DIRECTORY "${CMAKE_SOURCE_DIR}" CALL _larder_leave_environment)
  endif()
  _larder_lend_link_flag(TRUE)
  if(NOT has_been_here)
    set_property(DIRECTORY PROPERTY _larder_uses_environment TRUE)
    cmake_language(DEFER CALL _larder_give_archives_their_runtime)
  endif()
endfunction()

function(_larder_check_compiler runtime)
  string(REPLACE "AMD64" "x86_64" target "${CMAKE_SYSTEM_NAME} ${CMAKE_SYSTEM_PROCESSOR}")
  string(REGEX REPLACE " $" " ${CMAKE_HOST_SYSTEM_PROCESSOR}" target "${target}")
  string(REPLACE "AMD64" "x86_64" host "${CMAKE_HOST_SYSTEM_NAME} ${CMAKE_HOST_SYSTEM_PROCESSOR}")
  string(REGEX MATCH "^[0-9]+" compiler_major "${CMAKE_CXX_COMPILER_VERSION}")
  if("${CMAKE_SIZEOF_VOID_P}" STREQUAL "4")
    string(APPEND target " with 32-bit pointers")
  endif()
  if(NOT target STREQUAL host)
    message(FATAL_ERROR "The conda packages are for this machine, ${host}, but the project is built "
      "for ${target}. Take such dependencies from a registry or a repository, which are built from source.")
  elseif(runtime STREQUAL "")
  elseif("${CMAKE_CXX_FLAGS}" MATCHES "-stdlib=libc[+][+]|-D_GLIBCXX_USE_CXX11_ABI=0|-D_GLIBCXX_DEBUG( |=|$)")
    message(WARNING "The conda packages use the default ABI of libstdc++, so those with a C++ interface "
      "will not work with ${CMAKE_MATCH_0}")
  elseif("${CMAKE_CXX_COMPILER_ID}" STREQUAL "GNU" AND compiler_major VERSION_GREATER runtime)
    message(WARNING "Programs will load libstdc++ ${runtime} from the conda packages, which is older than "
      "GCC ${compiler_major} may need. Run `larder update libstdcxx libgcc`, or pin a [toolchain].")
  endif()
endfunction()

function(_larder_give_archives_their_runtime)
  set(prefix "$CACHE{_LARDER_ENVIRONMENT}")
  get_property(targets DIRECTORY PROPERTY IMPORTED_TARGETS)
  foreach(target IN LISTS targets)
    get_property(type TARGET "${target}" PROPERTY TYPE)
    if(type MATCHES "^(STATIC|UNKNOWN)_LIBRARY$")
      get_property(location TARGET "${target}" PROPERTY LOCATION)
      cmake_path(IS_PREFIX prefix "${location}" is_inside)
      if(is_inside AND location MATCHES "[.]a$")
        set_property(TARGET "${target}" APPEND PROPERTY INTERFACE_LINK_LIBRARIES
          "$<$<LINK_LANGUAGE:CXX>:${prefix}/lib/libstdc++.so.6>")
      endif()
    endif()
  endforeach()
endfunction()

# Moves the flag from the cache to each program, since a project may have linker flags of its own.
function(_larder_leave_environment)
  _larder_lend_link_flag(FALSE)
  set(directories "${CMAKE_SOURCE_DIR}")
  while(NOT "${directories}" STREQUAL "")
    list(POP_FRONT directories directory)
    get_property(inner DIRECTORY "${directory}" PROPERTY SUBDIRECTORIES)
    get_property(targets DIRECTORY "${directory}" PROPERTY BUILDSYSTEM_TARGETS)
    list(APPEND directories ${inner})
    foreach(target IN LISTS targets)
      get_property(type TARGET "${target}" PROPERTY TYPE)
      if(type STREQUAL "EXECUTABLE")
        set_property(TARGET "${target}" APPEND PROPERTY LINK_OPTIONS "LINKER:--allow-shlib-undefined")
      endif()
    endforeach()
  endwhile()
endfunction()
