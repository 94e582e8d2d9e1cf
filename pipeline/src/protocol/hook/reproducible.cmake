# Takes paths and times out of what the compilers and the linker make.

# Each further argument is DIRECTORY=NAME. `launcher` is put in front of each link command.
function(_larder_reproduce epoch launcher)
  set(ENV{SOURCE_DATE_EPOCH} "${epoch}")
  set_property(GLOBAL PROPERTY _larder_reproducible TRUE)
  set_property(GLOBAL PROPERTY _larder_link_launcher "${launcher}")

  # Plain `ninja` gives a compiler no SOURCE_DATE_EPOCH, and __TIMESTAMP__ does not heed it anyway.
  string(TIMESTAMP day "%d" UTC)
  string(REGEX REPLACE "^0" " " day "${day}")
  string(TIMESTAMP date "%b ${day} %Y" UTC)
  string(TIMESTAMP time "%H:%M:%S" UTC)
  string(TIMESTAMP stamp "%a %b ${day} %H:%M:%S %Y" UTC)
  set(times -Wno-builtin-macro-redefined
    "-D__DATE__=\"${date}\"" "-D__TIME__=\"${time}\"" "-D__TIMESTAMP__=\"${stamp}\"")

  string(REPLACE ">" "$<ANGLE-R>" mappings "${ARGN}")
  list(TRANSFORM mappings PREPEND -ffile-prefix-map= OUTPUT_VARIABLE paths)
  # Before GCC 13, only this spelling reaches the assembler.
  list(TRANSFORM mappings PREPEND -fdebug-prefix-map= OUTPUT_VARIABLE debug_paths)

  set(compilers GNU,Clang,AppleClang,IntelLLVM)
  set(of_c "")
  set(of_gcc "")
  foreach(language C CXX OBJC OBJCXX)
    list(APPEND of_c "$<COMPILE_LANG_AND_ID:${language},${compilers}>")
    list(APPEND of_gcc "$<COMPILE_LANG_AND_ID:${language},GNU>")
  endforeach()
  list(JOIN of_c , of_c)
  list(JOIN of_gcc , of_gcc)
  set(others "$<COMPILE_LANG_AND_ID:ASM,${compilers}>,$<COMPILE_LANG_AND_ID:Fortran,GNU>")
  set(linkers "$<LINK_LANG_AND_ID:C,${compilers}>,$<LINK_LANG_AND_ID:CXX,${compilers}>")

  # Some projects write their options into the program. Behind a target, no path is among them.
  add_library(larder::reproducible INTERFACE IMPORTED GLOBAL)
  set_property(TARGET larder::reproducible PROPERTY INTERFACE_COMPILE_OPTIONS
    "$<$<OR:${of_c}>:${times};${paths}>" "$<$<OR:${others}>:${paths};${debug_paths}>"
    "$<$<OR:${of_gcc}>:-frandom-seed=larder>")
  # With link-time optimisation, the linker compiles too.
  set_property(TARGET larder::reproducible PROPERTY INTERFACE_LINK_OPTIONS "$<$<OR:${linkers}>:${paths}>")
  foreach(kind COMPILE LINK)
    set_property(DIRECTORY APPEND PROPERTY ${kind}_OPTIONS
      "$<TARGET_PROPERTY:larder::reproducible,INTERFACE_${kind}_OPTIONS>")
  endforeach()
endfunction()

function(_larder_finish_reproducing directories targets)
  get_property(launcher GLOBAL PROPERTY _larder_link_launcher)
  if(NOT launcher)
    return()
  endif()
  set(linked "")
  foreach(target IN LISTS targets)
    get_property(type TARGET "${target}" PROPERTY TYPE)
    if(type MATCHES "^(EXECUTABLE|(STATIC|SHARED|MODULE|OBJECT)_LIBRARY)$")
      list(APPEND linked "${target}")
    endif()
  endforeach()
  # The project may have replaced the options that a target got from its directory.
  foreach(kind COMPILE LINK)
    set(ours "$<TARGET_PROPERTY:larder::reproducible,INTERFACE_${kind}_OPTIONS>")
    foreach(target IN LISTS linked)
      get_property(options TARGET "${target}" PROPERTY ${kind}_OPTIONS)
      if(NOT ours IN_LIST options)
        set_property(TARGET "${target}" APPEND PROPERTY ${kind}_OPTIONS "${ours}")
      endif()
    endforeach()
  endforeach()

  if(NOT CMAKE_EXECUTABLE_FORMAT STREQUAL "ELF")
    return()
  endif()
  if(CMAKE_GENERATOR MATCHES "Ninja")
    string(REPLACE "$" "$$" launcher "${launcher}")
  endif()
  get_property(own GLOBAL PROPERTY RULE_LAUNCH_LINK)
  set_property(GLOBAL PROPERTY RULE_LAUNCH_LINK "${launcher} ${own}")
  foreach(directory IN LISTS directories)
    _larder_prefix_launcher(LINK DIRECTORY "${directory}" "${launcher}")
  endforeach()
  foreach(target IN LISTS linked)
    _larder_prefix_launcher(LINK TARGET "${target}" "${launcher}")
  endforeach()
endfunction()
