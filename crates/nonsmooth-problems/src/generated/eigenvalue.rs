//! The largest eigenvalue of an affine matrix function.

use crate::Problem;
use crate::eigen::largest_eigenpair;
use crate::random::{Random, geometric};
use crate::vector::{add_scaled, dot, scale, with_scratch};

/// λmax(A₀ + Σ xᵢAᵢ), with an eigenvalue of the given `multiplicity` r at the minimizer. That is
/// lowered until r(r + 1)/2 ≤ n + 1. The scales of the Aᵢ span the ratio `spread`.
pub fn largest_eigenvalue(n: usize, multiplicity: usize, spread: f64, seed: u64) -> Problem {
    let (n, mut random) = (n.max(1), Random::new(seed));
    let top = (1..=multiplicity).take_while(|&r| triangle(r) <= n + 1).last().unwrap_or(1);
    let dim_u = n + 1 - triangle(top);
    // The curvature along U comes from the top × (order − top) block, which needs dim U entries
    // for the minimizer to be unique. Three more rows keep it from being nearly singular.
    let order = top + dim_u.div_ceil(top) + 3;
    let diagonal = |i: usize| triangle(i + 1) - 1;

    // The matrices are packed lower triangles. At the minimizer their sum is diagonal, which
    // loses nothing, as the law of the Aᵢ hardly depends on the basis.
    let optimum = random.uniform(1.0, 2.0);
    let mut constant = vec![0.0; triangle(order)];
    for i in 0..order {
        constant[diagonal(i)] = optimum - if i < top { 0.0 } else { random.uniform(0.2, 3.0) };
    }
    // Each Aᵢ is made orthogonal to the dual matrix Diag(weights, 0).
    let weights = random.weights(top);
    let (mut slopes, mut minimizer) = (Vec::new(), Vec::new());
    for unit in random.shuffled(geometric(n, spread)) {
        let mut slope = random.normals(triangle(order));
        let mean: f64 = weights.iter().enumerate().map(|(i, w)| w * slope[diagonal(i)]).sum();
        (0..top).for_each(|i| slope[diagonal(i)] -= mean);
        scale(&mut slope, unit / (order as f64).sqrt());
        let entry = random.normal() / unit;
        add_scaled(&mut constant, -entry, &slope);
        minimizer.push(entry);
        slopes.push(slope);
    }

    let name = format!("eigenvalue-n{n}-r{top}-c{spread:.0e}");
    let problem = Problem::new(name, vec![0.0; n], move |x, g| {
        with_scratch(constant.len() + order + order * order, |scratch| {
            let (packed, scratch) = scratch.split_at_mut(constant.len());
            packed.copy_from_slice(&constant);
            slopes.iter().zip(x).for_each(|(slope, &x)| add_scaled(packed, x, slope));
            let value = linearize(packed, scratch.split_at_mut(order));
            g.iter_mut().zip(&slopes).for_each(|(g, slope)| *g = dot(slope, packed));
            value
        })
    });
    let (dim_u, condition) = (Some(dim_u), Some(spread));
    Problem { dim_u, condition, ..problem.with_solution(optimum, minimizer) }
}

fn triangle(order: usize) -> usize {
    order * (order + 1) / 2
}

/// Returns the largest eigenvalue of `packed`, and replaces each entry by the derivative in it.
fn linearize(packed: &mut [f64], (vector, matrix): (&mut [f64], &mut [f64])) -> f64 {
    for (i, row) in matrix.chunks_exact_mut(vector.len()).enumerate() {
        row[..=i].copy_from_slice(&packed[triangle(i)..triangle(i + 1)]);
    }
    let value = largest_eigenpair(matrix, vector);
    for (i, v_i) in vector.iter().enumerate() {
        let row = &mut packed[triangle(i)..triangle(i + 1)];
        row.iter_mut().zip(&*vector).for_each(|(entry, v_j)| *entry = 2.0 * v_i * v_j);
        row[i] *= 0.5;
    }
    value
}
