//! What the page calls. Text and pixels pass through one buffer each.

mod edits;
mod game;
mod picture;
mod rabbits;

use std::cell::RefCell;

use game::Game;

#[derive(Default)]
struct Page {
    game: Game,
    text: Vec<u8>,
    pixels: Vec<[u8; 4]>,
}

thread_local! {
    static PAGE: RefCell<Page> = RefCell::default();
}

/// Leaves JSON in the text buffer, and returns its length.
fn answer(make: impl FnOnce(&mut Game, &[u8]) -> serde_json::Value) -> usize {
    PAGE.with_borrow_mut(|Page { game, text, .. }| {
        *text = make(game, text).to_string().into_bytes();
        text.len()
    })
}

/// The text buffer, cut or grown to `length` bytes.
#[unsafe(no_mangle)]
extern "C" fn text(length: usize) -> *mut u8 {
    PAGE.with_borrow_mut(|page| {
        page.text.resize(length, 0);
        page.text.as_mut_ptr()
    })
}

/// Compiles the text buffer, and goes on with it if it has no errors.
#[unsafe(no_mangle)]
extern "C" fn load() -> usize {
    answer(Game::load)
}

/// Starts over with the last source that had no errors.
#[unsafe(no_mangle)]
extern "C" fn restart() {
    PAGE.with_borrow_mut(|page| page.game.restart());
}

/// Writes the rabbits' fields, and runs sbvm's tick. Returns false if that has stopped the game.
#[unsafe(no_mangle)]
extern "C" fn tick() -> bool {
    PAGE.with_borrow_mut(|page| page.game.tick())
}

/// Carries the actions out for one tick.
#[unsafe(no_mangle)]
extern "C" fn act() {
    PAGE.with_borrow_mut(|page| page.game.rabbits.act());
}

#[unsafe(no_mangle)]
extern "C" fn draw(width: usize, height: usize) -> *const [u8; 4] {
    PAGE.with_borrow_mut(|Page { game, pixels, .. }| {
        picture::draw(game, pixels, [width, height]);
        pixels.as_ptr()
    })
}

#[unsafe(no_mangle)]
extern "C" fn nearest(x: f32, y: f32) -> usize {
    PAGE.with_borrow(|page| page.game.rabbits.nearest([x, y]))
}

/// A number that no rabbit has chooses none.
#[unsafe(no_mangle)]
extern "C" fn choose(rabbit: usize) {
    PAGE.with_borrow_mut(|page| page.game.choose(rabbit));
}

/// The counts, and the chosen rabbit's explanation.
#[unsafe(no_mangle)]
extern "C" fn describe() -> usize {
    answer(|game, _| game.describe())
}
