//! Where a kind's fields, planes and sensors are in a block. All of it is worked out once, from the program.

pub(super) mod audience;
pub(super) mod channels;
pub(super) mod form;
pub(super) mod layouts;
pub(super) mod leads;
pub(super) mod placement;
pub(super) mod sensor;
pub(super) mod shape;
pub(super) mod target;
