//! The library's entry point.

use godot::prelude::*;

struct Addon;

#[gdextension]
// SAFETY: the trait asks that scripts keep to Godot's rules for threads; `error::on_main_thread` checks the calls.
unsafe impl ExtensionLibrary for Addon {
    fn on_stage_deinit(stage: InitStage) {
        if stage == InitStage::Scene {
            crate::inspection::stop_listening();
        }
    }
}
