//! Internal to sbvm: the instruction set, image format and verifier.
