# The dependency provider. Doing nothing sends each call on to CMake's own search.

macro(_larder_provide)
endmacro()
cmake_language(SET_DEPENDENCY_PROVIDER _larder_provide SUPPORTED_METHODS FIND_PACKAGE)
