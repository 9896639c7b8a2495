//! An export holds each project as its sources are now, or says why not.

use godot::classes::editor_export_platform::ExportMessageType;
use godot::classes::{EditorExportPlugin, IEditorExportPlugin};
use godot::prelude::*;

use super::import::{self, Watch};
use crate::sources::Folder;

#[derive(GodotClass)]
#[class(tool, init, internal, base = EditorExportPlugin)]
pub struct SbvmExporter {
    base: Base<EditorExportPlugin>,
}

#[godot_api]
impl IEditorExportPlugin for SbvmExporter {
    fn get_name(&self) -> GString {
        "sbvm".into()
    }

    fn export_begin(&mut self, _: PackedStringArray, _: bool, _: GString, _: u32) {
        let markers = Watch::default().edited();
        import::again(&markers);
        for marker in markers.as_slice() {
            if let (Err(error), Some(mut platform)) =
                (Folder::of(marker).compile().result, self.base().get_export_platform())
            {
                platform.add_message(
                    ExportMessageType::ERROR,
                    "sbvm",
                    &format!("{marker} does not compile:\n{error}"),
                );
            }
        }
    }

    // The `godot` crate asks for these three, which the engine calls only after a plugin has opted in.
    fn customize_resource(&mut self, _: Gd<Resource>, _: GString) -> Option<Gd<Resource>> {
        None
    }

    fn customize_scene(&mut self, _: Gd<Node>, _: GString) -> Option<Gd<Node>> {
        None
    }

    fn get_customization_configuration_hash(&self) -> u64 {
        0
    }
}
