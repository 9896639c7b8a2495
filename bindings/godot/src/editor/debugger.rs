//! The debugger's tab, which shows one NPC of the running game.

use std::collections::HashMap;

use godot::classes::control::SizeFlags;
use godot::classes::{
    Control, EditorDebuggerPlugin, EditorDebuggerSession, EditorInterface, HBoxContainer,
    IEditorDebuggerPlugin, IHBoxContainer, ItemList, LineEdit, RichTextLabel, VBoxContainer,
};
use godot::prelude::*;

use crate::inspection::{CAPTURE, QUESTION};

const SECONDS_BETWEEN_QUESTIONS: f64 = 0.2;
/// The editor's colour for a line that starts so.
const COLOURS: [(&str, &str); 6] = [
    ("success", "success_color"),
    ("true", "success_color"),
    ("failure", "error_color"),
    ("false", "error_color"),
    ("running", "warning_color"),
    ("-", "font_disabled_color"),
];

#[derive(GodotClass)]
#[class(tool, init, internal, base = EditorDebuggerPlugin)]
pub struct SbvmDebugger {
    tabs: HashMap<i32, Gd<SbvmTab>>,
    base: Base<EditorDebuggerPlugin>,
}

#[godot_api]
impl IEditorDebuggerPlugin for SbvmDebugger {
    fn setup_session(&mut self, id: i32) {
        let Some(mut session) = self.base_mut().get_session(id) else { return };
        let mut tab = SbvmTab::new_alloc();
        tab.set_name("sbvm");
        tab.bind_mut().session = Some(session.instance_id());
        session.add_session_tab(&tab);
        self.tabs.insert(id, tab);
    }

    fn has_capture(&self, capture: GString) -> bool {
        capture == CAPTURE
    }

    fn capture(&mut self, _: GString, answer: VarArray, id: i32) -> bool {
        if let Some(tab) = self.tabs.get_mut(&id).filter(|it| it.is_instance_valid()) {
            tab.bind_mut().show(&answer);
        }
        true
    }
}

#[derive(GodotClass)]
#[class(tool, init, internal, base = HBoxContainer)]
struct SbvmTab {
    session: Option<InstanceId>,
    #[init(val = OnReady::new(LineEdit::new_alloc))]
    chosen: OnReady<Gd<LineEdit>>,
    #[init(val = OnReady::new(ItemList::new_alloc))]
    list: OnReady<Gd<ItemList>>,
    #[init(val = OnReady::new(|| [RichTextLabel::new_alloc(), RichTextLabel::new_alloc()]))]
    panes: OnReady<[Gd<RichTextLabel>; 2]>,
    /// The last answer.
    shown: VarArray,
    waited: f64,
    base: Base<HBoxContainer>,
}

fn fill(mut control: Gd<Control>, share: f32) -> Gd<Control> {
    control.set_h_size_flags(SizeFlags::EXPAND_FILL);
    control.set_v_size_flags(SizeFlags::EXPAND_FILL);
    control.set_stretch_ratio(share);
    control
}

#[godot_api]
impl IHBoxContainer for SbvmTab {
    fn ready(&mut self) {
        let (mut side, mut chosen, mut list) =
            (VBoxContainer::new_alloc(), self.chosen.clone(), self.list.clone());
        chosen.set_placeholder("Choose an NPC, or type a key");
        side.add_child(&chosen);
        side.add_child(&fill(list.clone().upcast(), 1.0));
        list.connect("item_selected", &self.base().callable("_choose"));
        self.base_mut().add_child(&fill(side.upcast(), 1.0));
        let font = EditorInterface::singleton()
            .get_editor_theme()
            .and_then(|it| it.get_font("source", "EditorFonts"));
        for (mut pane, share) in self.panes.clone().into_iter().zip([3.0, 1.0]) {
            font.iter().for_each(|font| pane.add_theme_font_override("normal_font", font));
            pane.set_selection_enabled(true);
            self.base_mut().add_child(&fill(pane.upcast(), share));
        }
    }

    fn process(&mut self, delta: f64) {
        self.waited += delta;
        if self.waited < SECONDS_BETWEEN_QUESTIONS || !self.base().is_visible_in_tree() {
            return;
        }
        self.waited = 0.0;
        let session =
            self.session.and_then(|it| Gd::<EditorDebuggerSession>::try_from_instance_id(it).ok());
        // A game without a world does not listen, and would complain of the question.
        if let Some(mut session) =
            session.filter(|_| !self.shown.is_empty()).filter(|it| it.clone().is_active())
        {
            session.send_message_ex(QUESTION).data(&varray![&self.chosen.get_text()]).done();
        } else {
            self.shown = VarArray::new();
        }
    }
}

#[godot_api]
impl SbvmTab {
    #[func(rename = _choose)]
    fn choose(&mut self, item: i32) {
        self.chosen.set_text(&self.list.get_item_text(item));
    }

    fn show(&mut self, answer: &VarArray) {
        let earlier = std::mem::replace(&mut self.shown, answer.clone());
        let changed = |at: usize| answer.get(at).filter(|it| earlier.get(at).as_ref() != Some(it));
        if let Some(names) = changed(0).and_then(|it| it.try_to::<PackedStringArray>().ok()) {
            self.list.clear();
            names.as_slice().iter().for_each(|name| _ = self.list.add_item(name));
        }
        for (pane, text) in self.panes.iter_mut().zip([changed(1), changed(2)]) {
            text.iter().for_each(|text| write(pane, &text.to_string()));
        }
    }
}

/// The text is never read as BBCode.
fn write(pane: &mut Gd<RichTextLabel>, text: &str) {
    pane.clear();
    for line in text.lines() {
        let word = line.split_whitespace().next();
        let name = COLOURS.iter().find(|it| Some(it.0) == word).map_or("font_color", |it| it.1);
        let colour = pane.get_theme_color_ex(name).theme_type("Editor").done();
        pane.push_color(colour);
        pane.add_text(&format!("{line}\n"));
        pane.pop();
    }
}
