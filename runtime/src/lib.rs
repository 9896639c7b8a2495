//! Internal to sbvm: entities, ticks, tiering and snapshots.
