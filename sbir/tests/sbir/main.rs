//! SBIR's binary form, and each reason to refuse a world.

mod codec;
mod limits;
mod refusals;
mod sample;
