//! What the addon adds to the editor.

mod debugger;
mod export;
mod import;

use godot::classes::{EditorPlugin, IEditorPlugin};
use godot::prelude::*;

use debugger::SbvmDebugger;
use export::SbvmExporter;
use import::{SbvmImporter, Watch};

const SECONDS_BETWEEN_LOOKS: f64 = 1.0;

#[derive(GodotClass)]
#[class(tool, init, internal, base = EditorPlugin)]
struct SbvmEditor {
    /// When Godot first meets the addon, it starts this plugin in the middle of a scan, too late for that.
    has_missed_a_scan: bool,
    parts: Option<(Gd<SbvmImporter>, Gd<SbvmExporter>, Gd<SbvmDebugger>)>,
    watch: Watch,
    waited: f64,
    base: Base<EditorPlugin>,
}

#[godot_api]
impl IEditorPlugin for SbvmEditor {
    fn enter_tree(&mut self) {
        let parts = (SbvmImporter::new_gd(), SbvmExporter::new_gd(), SbvmDebugger::new_gd());
        self.base_mut().add_import_plugin(&parts.0);
        self.base_mut().add_export_plugin(&parts.1);
        self.base_mut().add_debugger_plugin(&parts.2);
        self.parts = Some(parts);
        self.has_missed_a_scan = import::files().is_none();
    }

    fn exit_tree(&mut self) {
        if let Some(parts) = self.parts.take() {
            self.base_mut().remove_import_plugin(&parts.0);
            self.base_mut().remove_export_plugin(&parts.1);
            self.base_mut().remove_debugger_plugin(&parts.2);
        }
    }

    /// The editor itself would notice only an edit of the empty file, and only when it gets the focus.
    #[func(gd_self)]
    fn process(mut this: Gd<Self>, delta: f64) {
        let edited = {
            let mut plugin = this.bind_mut();
            plugin.waited += delta;
            if plugin.waited < SECONDS_BETWEEN_LOOKS {
                return;
            }
            plugin.waited = 0.0;
            if let Some(mut files) =
                import::files().filter(|_| std::mem::take(&mut plugin.has_missed_a_scan))
            {
                drop(plugin);
                return files.scan();
            }
            plugin.watch.edited()
        };
        // An import's progress bar runs frames, and so this, meanwhile.
        import::again(&edited);
    }
}
