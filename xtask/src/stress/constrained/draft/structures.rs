//! The sparse rows of real models, on further variables that are not negative and are mostly zero at the minimizer.

use super::Draft;
use crate::stress::constrained::limit::Role;
use crate::stress::constrained::shape::Shape;
use crate::stress::dice::Dice;

/// Rows as lists of a variable and its entry.
type Matrix = Vec<Vec<(usize, f64)>>;

#[derive(Clone, Copy)]
pub(in super::super) enum Structure {
    Flows,
    Balances,
    Staircase,
    Assignment,
}

impl Structure {
    /// The number of variables, which is about `size`, and their rows.
    fn draw(self, size: usize, dice: &mut Dice) -> (usize, Matrix) {
        let digits = dice.pick(&[0.0, 1.0, 3.0]);
        let entry = |dice: &mut Dice| 10_f64.powf(digits * dice.between(-1.0, 1.0));
        let mut rows = vec![Vec::new(); size.div_ceil(dice.count(2, 3))];
        let last = rows.len() - 1;
        match self {
            Self::Flows => (0..size).for_each(|arc| {
                let tail = dice.count(0, last);
                rows[tail].push((arc, 1.0));
                rows[(tail + dice.count(1, last.clamp(1, 8))) % (last + 1)].push((arc, -1.0));
            }),
            Self::Balances => (0..size).for_each(|process| {
                let product = dice.count(0, last);
                rows[product].push((process, 1.0));
                for _ in 0..dice.count(0, 3) {
                    rows[dice.count(0, product)].push((process, -entry(dice)));
                }
            }),
            Self::Staircase => (0..size).for_each(|j| {
                for _ in 0..3 {
                    let row = (j * last / size + dice.count(0, 3)).min(last);
                    rows[row].push((j, dice.pick(&[-1.0, 1.0]) * entry(dice)));
                }
            }),
            Self::Assignment => {
                let side = size.isqrt();
                let line = |first, stride| (0..side).map(|k| (first + k * stride, 1.0)).collect();
                let lines = (0..side).flat_map(|i| [line(i * side, 1), line(i, side)]);
                return (side * side, lines.collect());
            }
        }
        (size, rows)
    }
}

impl Draft<'_> {
    /// Adds the variables and the rows of a `structure`, after the bounds of the others. Some rows come twice, some are empty,
    /// and some take in a variable of the objective's function.
    pub(in super::super) fn add_structure(&mut self, structure: Structure) {
        let size =
            if self.dice.chance(0.05) { self.dice.count(300, 900) } else { self.dice.count(4, 60) };
        let (first, (count, mut rows)) = (self.dimension(), structure.draw(size, self.dice));
        let (positive, spread) = (self.dice.between(0.1, 0.8), self.dice.pick(&[0, 0, 10]));
        for _ in 0..count {
            let length = 2_f64.powi(self.dice.count(0, 2 * spread) as i32 - spread as i32);
            let end = f64::from(self.dice.chance(positive)) * self.dice.count(1, 4) as f64;
            let most = self.dice.pick(&[end.max(1.0), 30.0, f64::INFINITY, f64::INFINITY]);
            self.add_variable([0.0, end * length, length], 0.0);
            if end == 0.0 && self.dice.chance(0.7) {
                let j = self.dimension() - 1;
                self.program.tilt[j] = self.multiplier();
            }
            if let Some((lower, upper)) = &mut self.program.bounds {
                lower.push(0.0);
                upper.push(most * length);
            }
        }
        rows.extend(self.dice.chance(0.3).then(Vec::new));
        let equalities = self.dice.pick(&[0.5, 0.8, 1.0]);
        for row in rows {
            let mut normal = vec![0.0; first + count];
            row.into_iter().for_each(|(j, entry)| normal[first + j] += entry);
            if self.dice.chance(4.0 / count as f64) {
                normal[self.dice.count(0, first - 1)] = self.dice.between(-1.0, 1.0);
            }
            for _ in 0..self.dice.maybe(0.1, 1, |_, _| 2) {
                self.add_row(normal.clone(), equalities);
            }
        }
    }

    /// It is an equality with the probability `equalities`. Otherwise it binds, is degenerate or has slack.
    fn add_row(&mut self, normal: Vec<f64>, equalities: f64) {
        let largest = normal.iter().fold(1.0, |most: f64, entry| most.max(entry.abs()));
        let multiplier = self.multiplier() / largest * self.dice.pick(&[0.0, 1.0, 1.0]);
        let (is_equality, sign) = (self.dice.chance(equalities), self.dice.pick(&[-1.0, 1.0]));
        let slack = self.dice.pick(&[0.0, 1.0]);
        let normal: Vec<f64> = normal.iter().map(|entry| sign * entry).collect();
        let limit = self.push(Shape::Affine(normal.clone()), normal, Role::Row);
        limit.multiplier = multiplier;
        if is_equality {
            limit.lower = 0.0;
        } else if multiplier == 0.0 {
            limit.upper = slack;
        }
    }
}
