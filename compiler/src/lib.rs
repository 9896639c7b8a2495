//! Internal to sbvm: SBIR to bytecode.
