//! Worlds that the asset server loads, and loads again when it hears of an edit.

use std::path::Path;
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use bevy_app::TaskPoolPlugin;
use bevy_app::prelude::*;
use bevy_asset::io::memory::{Dir, MemoryAssetReader};
use bevy_asset::io::{AssetSourceBuilder, AssetSourceEvent, AssetSourceId, AssetWatcher};
use bevy_asset::{AssetApp, AssetLoadFailedEvent, AssetPlugin, AssetServer};
use bevy_ecs::prelude::*;
use sbvm::{ChangeKind, Compiler, Sources};
use sbvm_bevy::{Npcs, SbvmPlugin, Story, StoryLoaded, StoryNpcs, StoryPlugin};

const HEN: &str = "template Hen { eggs: 3, tame: true }";

struct Watcher;

impl AssetWatcher for Watcher {}

struct Game {
    app: App,
    folder: Dir,
    edits: Arc<OnceLock<async_channel::Sender<AssetSourceEvent>>>,
}

impl Game {
    fn loading(path: &'static str, files: &[(&str, &[u8])]) -> Game {
        let (mut app, folder, edits) = (App::new(), Dir::default(), Arc::new(OnceLock::new()));
        files.iter().for_each(|(path, bytes)| folder.insert_asset(Path::new(path), bytes.to_vec()));
        let (root, sender) = (folder.clone(), Arc::clone(&edits));
        let source =
            AssetSourceBuilder::new(move || Box::new(MemoryAssetReader { root: root.clone() }))
                .with_watcher(move |it| sender.set(it).ok().map(|()| Box::new(Watcher) as _));
        let assets = AssetPlugin { watch_for_changes_override: Some(true), ..Default::default() };
        app.register_asset_source(AssetSourceId::Default, source);
        app.add_plugins((TaskPoolPlugin::default(), assets, SbvmPlugin, StoryPlugin));
        let story = app.world().resource::<AssetServer>().load(path);
        let npcs = StoryNpcs::new(story, Duration::from_secs(1));
        app.insert_resource(npcs.with_settings(|it| it.start(Duration::from_hours(6))));
        Game { app, folder, edits }
    }

    fn edit(&self, path: &str, text: &str) {
        self.folder.insert_asset_text(Path::new(path), text);
        self.edits.get().unwrap().try_send(AssetSourceEvent::ModifiedAsset(path.into())).unwrap();
    }

    fn next<M: Message>(&mut self) -> M {
        let message = (0..10_000).find_map(|_| {
            self.app.update();
            std::thread::sleep(Duration::from_millis(2));
            self.app.world_mut().resource_mut::<Messages<M>>().drain().next()
        });
        message.expect("a message should come")
    }

    fn npcs(&mut self) -> Mut<'_, Npcs> {
        self.app.world_mut().resource_mut()
    }
}

#[test]
fn a_project_loads_and_follows_edits_but_for_broken_ones() {
    let mut game = Game::loading(
        "farm/sbvm.toml",
        &[
            ("farm/sbvm.toml", b"[link]\nHen = [\"Live\"]"),
            ("farm/live.sb", b"behavior Live { Peck }"),
            ("farm/birds/hen.sb", HEN.as_bytes()),
            ("farm/.#live.sb", b"not a source"),
        ],
    );
    assert!(!game.next::<StoryLoaded>().is_reload);
    assert_eq!(game.npcs().now(), Duration::from_hours(6));
    let hen = game.npcs().spawn_with("Hen", &[("eggs", 7.into())]).unwrap();

    game.edit("farm/birds/hen.sb", "template Hen {\n eggs 3 }");
    let error = game.next::<AssetLoadFailedEvent<Story>>().error.to_string();
    assert!(error.contains("birds/hen.sb:2:"), "{error}");

    game.edit("farm/birds/hen.sb", "template Hen { eggs: 3 }");
    let loaded = game.next::<StoryLoaded>();
    assert_eq!((loaded.is_reload, loaded.changes[0].kind), (true, ChangeKind::FieldDropped));
    let npcs = game.npcs();
    assert_eq!(npcs.get(hen, npcs.program().field::<i64>("eggs").unwrap()), Ok(7));
}

#[test]
fn a_project_follows_files_that_go_and_come() {
    let files: [(_, &[u8]); _] = [
        ("farm/sbvm.toml", b""),
        ("farm/hen.sb", HEN.as_bytes()),
        ("farm/fox.sb", b"character Fox { }"),
    ];
    let mut game = Game::loading("farm/sbvm.toml", &files);
    game.next::<StoryLoaded>();

    game.folder.remove_asset(Path::new("farm/fox.sb"));
    assert_eq!(game.next::<StoryLoaded>().changes[0].kind, ChangeKind::EntitiesDropped);
    game.folder.insert_asset_text(Path::new("farm/owl.sb"), "character Owl { }");
    game.next::<StoryLoaded>();
    assert!(game.npcs().find("Owl").is_ok());
}

#[test]
fn each_sort_of_file_loads() {
    let sbir = Compiler::new().compile_to_sbir(Sources::new().add("a.sb", HEN)).unwrap().output;
    let program = sbvm::compile_str(HEN).unwrap();
    for file in [("a.sb", HEN.as_bytes()), ("a.sbir", &sbir), ("a.sbc", program.as_bytes())] {
        let mut game = Game::loading(file.0, &[file]);
        game.next::<StoryLoaded>();
        assert!(game.npcs().spawn("Hen").is_ok());
    }
    let mut game = Game::loading("a.sbc", &[("a.sbc", &program.as_bytes()[..40])]);
    game.next::<AssetLoadFailedEvent<Story>>();
    assert!(!game.app.world().contains_resource::<Npcs>());
}
