//! `cmake --install` and CPack for projects that use shared libraries from the store.

mod application;
mod installing;
mod layouts;
mod leaving_alone;
