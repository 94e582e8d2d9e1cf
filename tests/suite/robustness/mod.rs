//! Crashes, crowds, damage and hostile input.
