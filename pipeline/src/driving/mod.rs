//! Builds that something other than larder drives.
