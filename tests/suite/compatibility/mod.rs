//! larder beside plain CMake.
