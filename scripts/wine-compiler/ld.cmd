@cmake -P "%~dp0ld.cmake" -- %*
