//! Importing a project, and again after each edit.

use std::collections::HashMap;

use godot::classes::{
    EditorFileSystem, EditorFileSystemDirectory, EditorInterface, IEditorImportPlugin,
    ResourceSaver,
};
use godot::global::Error;
use godot::prelude::*;

use crate::project::SbvmProject;
use crate::sources::{EXTENSION, Folder};

#[derive(GodotClass)]
#[class(tool, init, internal, base = EditorImportPlugin)]
pub struct SbvmImporter;

#[godot_api]
impl IEditorImportPlugin for SbvmImporter {
    fn get_importer_name(&self) -> GString {
        "sbvm.project".into()
    }

    fn get_visible_name(&self) -> GString {
        "Storybook project".into()
    }

    fn get_recognized_extensions(&self) -> PackedStringArray {
        PackedStringArray::from([GString::from(EXTENSION)])
    }

    fn get_save_extension(&self) -> GString {
        "res".into()
    }

    fn get_resource_type(&self) -> GString {
        "SbvmProject".into()
    }

    fn get_preset_count(&self) -> i32 {
        0
    }

    fn get_preset_name(&self, _: i32) -> GString {
        GString::new()
    }

    fn get_import_options(&self, _: GString, _: i32) -> Array<AnyDictionary> {
        Array::new()
    }

    fn get_option_visibility(&self, _: GString, _: StringName, _: VarDictionary) -> bool {
        true
    }

    fn get_priority(&self) -> f32 {
        1.0
    }

    fn get_import_order(&self) -> i32 {
        0
    }

    fn can_import_threaded(&self) -> bool {
        false
    }

    /// A project with errors is imported too, so that a typo does not break the scenes that use it.
    fn import(
        &mut self,
        marker: GString,
        stem: GString,
        _: VarDictionary,
        _: Array<GString>,
        _: Array<GString>,
    ) -> Error {
        let project = SbvmProject::of(Folder::of(&marker).compile());
        ResourceSaver::singleton().save_ex(&project).path(&format!("{stem}.res")).done()
    }
}

/// The folders of all projects, by their empty files.
#[derive(Default)]
pub struct Watch(HashMap<GString, Folder>);

impl Watch {
    /// Those that were edited since the last call, or that it has not seen yet.
    pub fn edited(&mut self) -> PackedStringArray {
        let mut markers = Vec::new();
        files()
            .and_then(|it| it.get_filesystem())
            .into_iter()
            .for_each(|root| find_markers(root, &mut markers));
        markers
            .into_iter()
            .filter(|it| self.0.entry(it.clone()).or_insert_with(|| Folder::of(it)).has_changed())
            .collect()
    }
}

fn find_markers(folder: Gd<EditorFileSystemDirectory>, markers: &mut Vec<GString>) {
    markers.extend(
        (0..folder.get_file_count())
            .map(|it| folder.get_file_path(it))
            .filter(|it| it.get_extension() == EXTENSION),
    );
    (0..folder.get_subdir_count())
        .filter_map(|it| folder.get_subdir(it))
        .for_each(|it| find_markers(it, markers));
}

/// None while the editor scans them.
pub fn files() -> Option<Gd<EditorFileSystem>> {
    EditorInterface::singleton().get_resource_filesystem().filter(|it| !it.is_scanning())
}

pub fn again(markers: &PackedStringArray) {
    if let Some(mut files) = files().filter(|_| !markers.is_empty()) {
        files.reimport_files(markers);
    }
}
