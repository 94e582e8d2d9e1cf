# A compiler for Windows that runs under Wine 8, which Zig's own driver does not. The Clang and the
# linker inside Zig do, and take their headers and libraries from Debian's MinGW.

set(CMAKE_C_COMPILER "${CMAKE_CURRENT_LIST_DIR}/cc.cmd")
set(CMAKE_CXX_COMPILER "${CMAKE_CURRENT_LIST_DIR}/cxx.cmd")
set(CMAKE_AR "${CMAKE_CURRENT_LIST_DIR}/ar.cmd" CACHE FILEPATH "")
set(CMAKE_RANLIB "${CMAKE_CURRENT_LIST_DIR}/ranlib.cmd" CACHE FILEPATH "")
