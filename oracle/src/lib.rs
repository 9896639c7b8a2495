//! Internal to sbvm: the reference walker and world generator that the tests compare the engines with.
