//! Internal to sbvm: the block interpreter.
