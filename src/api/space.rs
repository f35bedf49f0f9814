//! `spread`.
