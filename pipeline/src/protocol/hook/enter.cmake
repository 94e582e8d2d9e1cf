# An initial-cache script: it puts the hook in front of whatever the user has set. Being in the
# cache, the hook is also there in a re-run that larder did not start.

if(CMAKE_VERSION VERSION_LESS 3.24)
  message(FATAL_ERROR "larder needs CMake 3.24 or later, and this is ${CMAKE_VERSION}")
endif()

# larder's own command line and PreLoad.cmake both lead here.
if(NOT COMMAND _larder_open_doors)
  include("/${CMAKE_CURRENT_LIST_DIR}/doors.cmake")
endif()
_larder_open_doors()

# The store takes its place. What CPM.cmake finds in its own cache would be hidden from the lock.
unset(CPM_SOURCE_CACHE CACHE)
