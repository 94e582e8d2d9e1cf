# Has each compiler that knows how write `alias` in place of `path`. No language is enabled yet, so
# generator expressions decide. These options come after the project's flags, and the last map wins.
function(_larder_map_path path alias)
  string(REPLACE ">" "$<ANGLE-R>" path "${path}")
  set(compilers GNU Clang AppleClang)
  set(versions 8 10 12)
  foreach(language C CXX OBJC OBJCXX)
    foreach(index 0 1 2)
      list(GET compilers ${index} compiler)
      list(GET versions ${index} version)
      set(is_compiler "$<COMPILE_LANG_AND_ID:${language},${compiler}>")
      set(is_recent "$<VERSION_GREATER_EQUAL:$<${language}_COMPILER_VERSION>,${version}>")
      add_compile_options("$<$<AND:${is_compiler},${is_recent}>:-ffile-prefix-map=${path}=${alias}>")
    endforeach()
  endforeach()
endfunction()

