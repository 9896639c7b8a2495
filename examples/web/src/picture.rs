//! The meadow as pixels.

use sbvm::Action;

use crate::game::Game;
use crate::rabbits::{DRINK, FLEE, GO, GRAZE, MEADOW, Point, WANDER};

type Colour = [u8; 4];

const GROUND: Colour = [18, 26, 22, 255];
const WATER: Colour = [28, 62, 104, 255];
const WHITE: Colour = [255; 4];

pub fn colour(action: Option<Action>) -> Colour {
    match action {
        None => [84, 96, 88, 255],
        Some(WANDER) => [176, 168, 144, 255],
        Some(GRAZE) => [104, 204, 104, 255],
        Some(FLEE) => [255, 104, 80, 255],
        Some(GO) => [240, 196, 80, 255],
        Some(DRINK) => [112, 196, 255, 255],
        Some(other) => {
            let [red, green, blue, ..] = other.to_bits().to_le_bytes();
            [red | 128, green / 2 + 64, blue | 128, 255]
        }
    }
}

struct Canvas<'a> {
    pixels: &'a mut [Colour],
    size: [usize; 2],
}

impl Canvas<'_> {
    /// Paints the pixels whose distance from `centre` is among `radii`.
    fn ring(&mut self, centre: Point, radii: std::ops::Range<f32>, colour: Colour) {
        let centre = [0, 1].map(|it| centre[it] / MEADOW[it] * self.size[it] as f32);
        let [columns, rows] = [0, 1].map(|it| {
            (centre[it] - radii.end) as usize
                ..((centre[it] + radii.end + 1.0) as usize).min(self.size[it])
        });
        for row in rows {
            for column in columns.clone() {
                let (x, y) = (column as f32 - centre[0], row as f32 - centre[1]);
                if radii.contains(&(x * x + y * y).sqrt()) {
                    self.pixels[row * self.size[0] + column] = colour;
                }
            }
        }
    }
}

pub fn draw(Game { rabbits, chosen, .. }: &Game, pixels: &mut Vec<Colour>, size: [usize; 2]) {
    pixels.clear();
    pixels.resize(size[0] * size[1], GROUND);
    let mut canvas = Canvas { pixels, size };
    rabbits
        .places
        .iter()
        .for_each(|&(_, place)| canvas.ring(place, 0.0..0.07 * size[1] as f32, WATER));
    for (position, task) in rabbits.positions.iter().zip(&rabbits.tasks) {
        let [column, row] = [0, 1]
            .map(|it| ((position[it] / MEADOW[it] * size[it] as f32) as usize).min(size[it] - 1));
        canvas.pixels[row * size[0] + column] = colour(task.map(|it| it.action));
    }
    canvas.ring(rabbits.hawk(), 0.0..5.0, colour(Some(FLEE)));
    rabbits.positions.get(*chosen).into_iter().for_each(|&it| canvas.ring(it, 7.0..9.0, WHITE));
}
