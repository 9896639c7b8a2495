//! sbvm.
