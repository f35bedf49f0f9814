//! `growth` and `fit`.
