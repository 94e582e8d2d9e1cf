//! Projects, a forge and tools for the tests.
