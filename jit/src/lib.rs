//! Internal to sbvm: bytecode to machine code.
