# What differs on Windows. It runs each time that the hook is entered, in the scope of the project's
# own variables.

set(CMAKE_COMMAND "${CMAKE_CURRENT_LIST_DIR}/bin/cmake.exe")

# Visual Studio has no launcher for custom commands. But CMake starts the script of each with
# `set PATH=<this variable>;%PATH%`, and leaves the value as it is. So the value adds lines.
function(_larder_enter_visual_studio_commands)
  set(path "${CMAKE_MSVCIDE_RUN_PATH}")
  if(NOT DEFINED CMAKE_MSVCIDE_RUN_PATH)
    set(path "$ENV{CMAKE_MSVCIDE_RUN_PATH}")
  endif()
  if(NOT path MATCHES "step[.]cmd")
    get_property(call GLOBAL PROPERTY _larder_step_prefix)
    string(REGEX REPLACE " &&$" "" call "${call}")
    string(REPLACE "$$" "$" call "${call}")
    set(programs "${CMAKE_CURRENT_FUNCTION_LIST_DIR}/bin")
    string(JOIN ";" path "${programs}" ${path} %PATH%)
    # The last line takes what the project appends, and the rest of CMake's own line.
    set(CMAKE_MSVCIDE_RUN_PATH
      "${path}\n${call}\nif %errorlevel% neq 0 goto :cmEnd\nset PATH=${programs}" PARENT_SCOPE)
  endif()
endfunction()

# Runs after the project's last command.
function(_larder_finish_on_windows guards)
  # The other generators that take a launcher give their commands to a POSIX shell.
  if(CMAKE_GENERATOR MATCHES "Ninja|NMake|MinGW")
    _larder_set_launchers()
  endif()
  get_property(inputs GLOBAL PROPERTY _larder_inputs)
  foreach(input IN LISTS inputs)
    if(EXISTS "${input}")
      set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS "${input}")
    endif()
  endforeach()
  file(WRITE "${CMAKE_CURRENT_FUNCTION_LIST_DIR}/git_guard.jsonl" "${guards}")
endfunction()

if(CMAKE_GENERATOR MATCHES "^Visual Studio")
  _larder_enter_visual_studio_commands()
endif()
