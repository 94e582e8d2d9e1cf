# How the hook speaks to larder. A message is a kind followed by keys and values. Any text can be
# written as its length, a colon and its bytes. That takes three commands a word, so words that hold
# no separator are instead each written after one: a semicolon in a message, and a tab in a value.

# Sets `_larder_encoded` to the arguments, each with its length.
function(_larder_encode)
  set(encoded "")
  set(index 0)
  while(index LESS ARGC)
    string(LENGTH "${ARGV${index}}" length)
    string(APPEND encoded "${length}:${ARGV${index}}")
    math(EXPR index "${index} + 1")
  endwhile()
  set(_larder_encoded "${encoded}" PARENT_SCOPE)
endfunction()

# Sets `message` to the encoding of the calling function's `count` arguments, followed by the place
# in the project from which it was called. The caller has set `words` to its ARGV.
macro(_larder_compose count)
  get_property(stack DIRECTORY PROPERTY LISTFILE_STACK)
  string(REPLACE ";" "\n" stack "${stack}")
  list(LENGTH words length)
  if(length EQUAL ${count} AND words MATCHES "^[^][\\]*$")
    set(message
      ";${words};state;${CMAKE_CURRENT_FUNCTION_LIST_DIR};directory;${CMAKE_CURRENT_SOURCE_DIR};stack;${stack}")
  else()
    _larder_compose_any(${count})
  endif()
endmacro()

macro(_larder_compose_any count)
  _larder_forward(0 ${count})
  cmake_language(EVAL CODE "_larder_encode(${_larder_arguments} state \"\${CMAKE_CURRENT_FUNCTION_LIST_DIR}\"
    directory \"\${CMAKE_CURRENT_SOURCE_DIR}\" stack \"\${stack}\")")
  set(message "${_larder_encoded}")
endmacro()

macro(_larder_log_message)
  if(IS_DIRECTORY "$ENV{LARDER_SESSION}")
    string(LENGTH "${message}" length)
    file(APPEND "$ENV{LARDER_SESSION}/notices" "${length}:${message}")
  endif()
endmacro()

# _larder_tell(<kind> [<key> <value>]...) starts no process and has no answer.
function(_larder_tell)
  set(words "${ARGV}")
  _larder_compose(${ARGC})
  _larder_log_message()
endfunction()

# _larder_ask(<kind> [<key> <value>]...) sets `_larder_reply` to code for the caller to evaluate.
# Answers that still hold from the last configure are loaded from one file, and cost no process.
function(_larder_ask)
  set(words "${ARGV}")
  _larder_compose(${ARGC})
  _larder_send_request()
  set(_larder_reply "${_larder_reply}" PARENT_SCOPE)
endfunction()

# Sets `_larder_reply` to the answer to `message`.
function(_larder_send_request)
  get_property(lock GLOBAL PROPERTY _larder_look_lock)
  if(lock)
    _larder_load_checked_answers("${lock}")
  endif()
  string(SHA256 key "${message}")
  get_property(reply GLOBAL PROPERTY _larder_answer_${key})
  if(NOT "${reply}" STREQUAL "")
    _larder_log_message()
  else()
    set(is_answered FALSE)
    if(EXISTS "$ENV{LARDER_SESSION}/turn")
      _larder_ask_at_desk("$ENV{LARDER_SESSION}")
    endif()
    if(NOT is_answered)
      # A request may hold a password, which an argument would show to other users.
      set(ENV{LARDER_QUESTION} "${message}")
      _larder_call(reply ask)
      unset(ENV{LARDER_QUESTION})
    endif()
  endif()
  set(_larder_reply "${reply}" PARENT_SCOPE)
endfunction()

# larder holds this lock until it has looked at the copies, in which an answer may run code.
function(_larder_load_checked_answers lock)
  file(LOCK "${lock}" GUARD FUNCTION)
  set_property(GLOBAL PROPERTY _larder_look_lock "")
  get_property(file GLOBAL PROPERTY _larder_checked_answers)
  if(EXISTS "${file}")
    file(READ "${file}" code)
    cmake_language(EVAL CODE "${code}")
  endif()
endfunction()

# Sets `reply` and `is_answered`, if larder answers `message`, whose digest is `key`, through files.
# See desk.rs.
function(_larder_ask_at_desk session)
  # Another CMake of the session may be asking.
  file(LOCK "${session}/desk.lock" GUARD FUNCTION TIMEOUT 0 RESULT_VARIABLE status)
  if(NOT status STREQUAL "0")
    return()
  endif()
  file(READ "${session}/turn" turn)
  file(WRITE "${session}/next-question" "${message}")
  file(RENAME "${session}/next-question" "${session}/question.${turn}")
  file(LOCK "${session}/turn.${turn}" GUARD FUNCTION RESULT_VARIABLE status)
  if(EXISTS "${session}/answer.${turn}.${key}")
    file(READ "${session}/answer.${turn}.${key}" code)
    set(reply "${code}" PARENT_SCOPE)
    set(is_answered TRUE PARENT_SCOPE)
  elseif(EXISTS "${session}/failure.${turn}.${key}")
    file(READ "${session}/failure.${turn}.${key}" text)
    set_property(GLOBAL PROPERTY _larder_failure "larder stopped the configure. ${text}")
    set(reply "" PARENT_SCOPE)
    set(is_answered TRUE PARENT_SCOPE)
  endif()
endfunction()

# Runs `larder hook <action>`, and sets the variable `output` to what it prints. If that fails,
# `output` is empty and the property `_larder_failure` has the text for a FATAL_ERROR. The function
# that CMake's own code called raises that, so that the hook's call stack stays out of the message.
function(_larder_call output action)
  get_property(program GLOBAL PROPERTY _larder_program)
  if(NOT EXISTS "${program}")
    find_program(_larder_on_path larder NO_CACHE NO_DEFAULT_PATH NO_CMAKE_FIND_ROOT_PATH PATHS ENV PATH)
    if(NOT _larder_on_path)
      message(FATAL_ERROR "This build directory was configured by ${program}, which is gone. "
        "Put larder on PATH, or run `larder configure` again.")
    endif()
    set(program "${_larder_on_path}")
  endif()
  execute_process(COMMAND "${program}" hook "${CMAKE_CURRENT_FUNCTION_LIST_DIR}" ${action}
    OUTPUT_VARIABLE text RESULT_VARIABLE status ENCODING UTF-8)
  if(NOT status EQUAL 0)
    string(STRIP "larder stopped the configure. ${text}" text)
    set_property(GLOBAL PROPERTY _larder_failure "${text}")
    set(text "")
  endif()
  set(${output} "${text}" PARENT_SCOPE)
endfunction()
