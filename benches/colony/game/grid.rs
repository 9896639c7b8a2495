//! A spatial index of the colonists, as they stood when it was last rebuilt.

use sbvm::Entity;

use super::{Colonists, Job, Point};

const CELL_SIDE: f32 = 16.0;

#[derive(Clone, Copy)]
pub struct Occupant {
    pub entity: Entity,
    pub is_bandit: bool,
    position: Point,
}

#[derive(Default)]
pub struct Grid {
    cells_per_row: usize,
    /// Where each cell begins in `occupants`.
    starts: Vec<u32>,
    occupants: Vec<Occupant>,
}

impl Grid {
    pub fn new(side: f32) -> Grid {
        Grid { cells_per_row: (side / CELL_SIDE) as usize + 1, ..Grid::default() }
    }

    /// A counting sort by cell.
    pub fn rebuild(&mut self, colonists: &Colonists) {
        let occupant = |index: usize| Occupant {
            entity: colonists.entity[index],
            is_bandit: colonists.job[index] == Job::Bandit,
            position: colonists.position[index],
        };
        // Counts go two places on. The sums and the filling each bring them one place back.
        self.starts.clear();
        self.starts.resize(self.cells_per_row.pow(2) + 2, 0);
        for &position in &colonists.position {
            let cell = self.cell(position);
            self.starts[cell + 2] += 1;
        }
        for cell in 1..self.starts.len() {
            self.starts[cell] += self.starts[cell - 1];
        }
        self.occupants.resize(colonists.entity.len(), occupant(0));
        for (index, &position) in colonists.position.iter().enumerate() {
            let cell = self.cell(position);
            let next = &mut self.starts[cell + 1];
            self.occupants[*next as usize] = occupant(index);
            *next += 1;
        }
    }

    /// Visits everyone in the nine cells around a point, with the square of their distance.
    pub fn around(&self, point: Point, mut visit: impl FnMut(&Occupant, f32)) {
        let ([column, row], last) = (self.coordinates(point), self.cells_per_row - 1);
        let (left, right) = (column.saturating_sub(1), (column + 1).min(last));
        for row in row.saturating_sub(1)..=(row + 1).min(last) {
            let starts = &self.starts[row * self.cells_per_row..];
            for occupant in &self.occupants[starts[left] as usize..starts[right + 1] as usize] {
                let [x, y] = occupant.position;
                visit(occupant, (point[0] - x).powi(2) + (point[1] - y).powi(2));
            }
        }
    }

    fn coordinates(&self, point: Point) -> [usize; 2] {
        point.map(|it| ((it / CELL_SIDE) as usize).min(self.cells_per_row - 1))
    }

    fn cell(&self, point: Point) -> usize {
        let [column, row] = self.coordinates(point);
        row * self.cells_per_row + column
    }
}
