//! Internal to sbvm: Storybook sources to SBIR.
