//! Saddle-point systems against planted solutions.

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::{SaddlePoint, SparseRows};

/// Sparse rows of which the last few are dense, with a dense first column.
fn matrix(rows: usize, columns: usize, rng: &mut ChaCha8Rng) -> SparseRows {
    let mut matrix = SparseRows::new(columns);
    for i in 0..rows {
        for j in 0..columns {
            if j == 0 || i + 3 >= rows || rng.random_range(0..columns) < 3 {
                matrix.push(j, rng.random_range(-1.0..1.0));
            }
        }
        matrix.end_row();
    }
    matrix
}

fn image(matrix: &SparseRows, (h, w): (&[f64], &[f64]), x: &[f64]) -> Vec<f64> {
    let times = |weight: f64, x: f64| if x == 0.0 { 0.0 } else { weight * x };
    let mut image: Vec<_> = h.iter().zip(x).map(|(&h, &x)| times(h, x)).collect();
    matrix.accumulate(&x[h.len()..], &mut image);
    image.extend((0..w.len()).map(|i| matrix.product(i, x) - times(w[i], x[h.len() + i])));
    image
}

#[test]
fn it_finds_a_planted_solution_with_held_unknowns_and_columns_without_curvature() {
    for (seed, (rows, columns)) in (0..).zip([(1, 2), (5, 9), (150, 300), (400, 20), (200, 150)]) {
        let rng = &mut ChaCha8Rng::seed_from_u64(seed);
        let matrix = matrix(rows, columns, rng);
        let weight = |k: usize| if k % 7 == 3 { f64::INFINITY } else { rng.random_range(0.1..9.0) };
        let mut diagonal: Vec<f64> = (0..columns + rows).map(weight).collect();
        diagonal[columns - 1] = 0.0;
        let entry = |own: &f64| if own.is_finite() { rng.random_range(-1.0..1.0) } else { 0.0 };
        let (planted, (h, w)) =
            (diagonal.iter().map(entry).collect::<Vec<_>>(), diagonal.split_at(columns));
        let mut x = image(&matrix, (h, w), &planted);
        let mut system = SaddlePoint::new(matrix, columns - 1, f64::INFINITY).unwrap();
        assert!(system.factor(h, w, &|| false));
        system.solve(&mut x, 0.0);
        assert!(x.iter().zip(planted).all(|(x, planted)| (x - planted).abs() < 1e-11), "{seed}");
    }
}

#[test]
fn dependent_and_empty_rows_are_met() {
    let mut matrix = SparseRows::new(3);
    for row in [[1.0, -1.0, 0.0], [0.0, 1.0, -1.0], [3.0, 0.0, -3.0], [0.0; 3]] {
        (0..3).filter(|&j| row[j] != 0.0).for_each(|j| matrix.push(j, row[j]));
        matrix.end_row();
    }
    let mut system = SaddlePoint::new(matrix, 3, f64::INFINITY).unwrap();
    assert!(system.factor(&[1.0; 3], &[0.0; 4], &|| false));
    let mut x = [1.0, 2.0, 6.0, 0.0, 0.0, 0.0, 0.0];
    system.solve(&mut x, 0.0);
    assert!(x[..3].iter().all(|mean| (mean - 3.0).abs() < 1e-14), "{x:?}");
}

#[test]
fn it_keeps_to_the_memory_and_stops_when_told() {
    let matrix = matrix(1500, 1500, &mut ChaCha8Rng::seed_from_u64(0));
    assert!(SaddlePoint::new(matrix.clone(), 1500, 7e4).is_err_and(|needed| needed > 7e4));
    let mut system = SaddlePoint::new(matrix, 1500, 1e6).unwrap();
    assert!(!system.factor(&[1.0; 1500], &[1.0; 1500], &|| true));
}
