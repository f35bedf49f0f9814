//! `aggregate`.
