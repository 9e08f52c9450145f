//! Operations on one or two vectors, with vector instructions chosen at run time.

use pulp::Simd;

/// Below this length a plain loop beats the choice of instruction set.
const SHORT: usize = 12;

/// Runs the body with `$simd` bound to the best instruction set of this processor. The body must
/// be inlined into the dispatched function, or it would be compiled without those instructions.
macro_rules! vectorized {
    (|$simd:ident, $($name:ident: $type:ty),*| -> $output:ty $body:block) => {{
        struct Kernel<'a> { $($name: $type),* }
        impl<'a> pulp::WithSimd for Kernel<'a> {
            type Output = $output;
            #[inline(always)]
            fn with_simd<S: pulp::Simd>(self, $simd: S) -> $output {
                let Kernel { $($name),* } = self;
                $body
            }
        }
        pulp::Arch::new().dispatch(Kernel { $($name),* })
    }};
}
pub(crate) use vectorized;

/// The inner product of `x` and `y`.
#[inline]
pub fn dot(x: &[f64], y: &[f64]) -> f64 {
    if x.len() < SHORT { x.iter().zip(y).map(|(x, y)| x * y).sum() } else { long_dot(x, y) }
}

fn long_dot(x: &[f64], y: &[f64]) -> f64 {
    vectorized!(|simd, x: &'a [f64], y: &'a [f64]| -> f64 { dot_with(simd, x, y) })
}

/// The vector a − b.
pub fn difference(a: &[f64], b: &[f64]) -> Vec<f64> {
    a.iter().zip(b).map(|(a, b)| a - b).collect()
}

/// (a − b)·(x − y), which keeps the digits that four separate products would cancel.
#[inline]
pub fn difference_dot((a, b): (&[f64], &[f64]), (x, y): (&[f64], &[f64])) -> f64 {
    if a.len() < SHORT { short_difference_dot(a, b, x, y) } else { long_difference_dot(a, b, x, y) }
}

#[inline(always)]
fn short_difference_dot(a: &[f64], b: &[f64], x: &[f64], y: &[f64]) -> f64 {
    a.iter().zip(b).zip(x).zip(y).map(|(((a, b), x), y)| (a - b) * (x - y)).sum()
}

fn long_difference_dot(a: &[f64], b: &[f64], x: &[f64], y: &[f64]) -> f64 {
    vectorized!(|simd, a: &'a [f64], b: &'a [f64], x: &'a [f64], y: &'a [f64]| -> f64 {
        let [(a, a_tail), (b, b_tail)] = [S::as_simd_f64s(a), S::as_simd_f64s(b)];
        let [(x, x_tail), (y, y_tail)] = [S::as_simd_f64s(x), S::as_simd_f64s(y)];
        let mut sum = simd.splat_f64s(0.0);
        for (((a, b), x), y) in a.iter().zip(b).zip(x).zip(y) {
            sum = simd.mul_add_e_f64s(simd.sub_f64s(*a, *b), simd.sub_f64s(*x, *y), sum);
        }
        simd.reduce_sum_f64s(sum) + short_difference_dot(a_tail, b_tail, x_tail, y_tail)
    })
}

/// Raises each of the `slopes` to `share`·|g_j|, and returns Σ slope_j·|x_j − y_j|.
#[doc(hidden)]
pub fn raise_and_reach(
    slopes: &mut [f64],
    (share, g): (f64, &[f64]),
    (x, y): (&[f64], &[f64]),
) -> f64 {
    vectorized!(|simd,
                 slopes: &'a mut [f64],
                 share: f64,
                 g: &'a [f64],
                 x: &'a [f64],
                 y: &'a [f64]|
     -> f64 {
        let (slopes, tail) = S::as_mut_simd_f64s(slopes);
        let [g, x, y] = [S::as_simd_f64s(g), S::as_simd_f64s(x), S::as_simd_f64s(y)];
        let (factor, mut sum) = (simd.splat_f64s(share), simd.splat_f64s(0.0));
        for (((slope, g), x), y) in slopes.iter_mut().zip(g.0).zip(x.0).zip(y.0) {
            *slope = simd.max_f64s(*slope, simd.mul_f64s(factor, simd.abs_f64s(*g)));
            sum = simd.mul_add_e_f64s(*slope, simd.abs_f64s(simd.sub_f64s(*x, *y)), sum);
        }
        let mut sum = simd.reduce_sum_f64s(sum);
        for (((slope, g), x), y) in tail.iter_mut().zip(g.1).zip(x.1).zip(y.1) {
            *slope = slope.max(share * g.abs());
            sum += *slope * (x - y).abs();
        }
        sum
    })
}

/// The Euclidean norm of `x`, without overflow or underflow in the squares.
pub fn norm(x: &[f64]) -> f64 {
    let square = dot(x, x);
    if (1e-280..1e280).contains(&square) {
        square.sqrt()
    } else {
        x.iter().filter(|&&entry| entry != 0.0).fold(0.0, |norm: f64, entry| norm.hypot(*entry))
    }
}

/// Adds `a·x` to `y`.
#[inline]
pub fn axpy(a: f64, x: &[f64], y: &mut [f64]) {
    if x.len() < SHORT {
        y.iter_mut().zip(x).for_each(|(y, x)| *y += a * x);
    } else {
        long_axpy(a, x, y);
    }
}

fn long_axpy(a: f64, x: &[f64], y: &mut [f64]) {
    vectorized!(|simd, a: f64, x: &'a [f64], y: &'a mut [f64]| -> () { axpy_with(simd, a, x, y) });
}

/// Multiplies `x` by `a`.
#[inline]
pub fn scale(a: f64, x: &mut [f64]) {
    x.iter_mut().for_each(|x| *x *= a);
}

#[inline(always)]
pub(crate) fn dot_with<S: Simd>(simd: S, x: &[f64], y: &[f64]) -> f64 {
    let length = x.len().min(y.len());
    let (x, x_tail) = S::as_simd_f64s(&x[..length]);
    let (y, y_tail) = S::as_simd_f64s(&y[..length]);
    let (x_blocks, x) = pulp::as_arrays::<4, _>(x);
    let (y_blocks, y) = pulp::as_arrays::<4, _>(y);
    // Four sums hide the latency of the fused multiply-add.
    let mut sums = [simd.splat_f64s(0.0); 4];
    for (x, y) in x_blocks.iter().zip(y_blocks) {
        for lane in 0..4 {
            sums[lane] = simd.mul_add_e_f64s(x[lane], y[lane], sums[lane]);
        }
    }
    let mut sum = simd.add_f64s(simd.add_f64s(sums[0], sums[1]), simd.add_f64s(sums[2], sums[3]));
    for (x, y) in x.iter().zip(y) {
        sum = simd.mul_add_e_f64s(*x, *y, sum);
    }
    let mut sum = simd.reduce_sum_f64s(sum);
    for (x, y) in x_tail.iter().zip(y_tail) {
        sum += x * y;
    }
    sum
}

#[inline(always)]
pub(crate) fn axpy_with<S: Simd>(simd: S, a: f64, x: &[f64], y: &mut [f64]) {
    let length = x.len().min(y.len());
    let (x, x_tail) = S::as_simd_f64s(&x[..length]);
    let (y, y_tail) = S::as_mut_simd_f64s(&mut y[..length]);
    let factor = simd.splat_f64s(a);
    for (x, y) in x.iter().zip(y) {
        *y = simd.mul_add_e_f64s(factor, *x, *y);
    }
    for (x, y) in x_tail.iter().zip(y_tail) {
        *y += a * x;
    }
}

/// Replaces (x, y) with (c·x + s·y, c·y − s·x).
#[inline(always)]
pub(crate) fn rotate_with<S: Simd>(simd: S, c: f64, s: f64, x: &mut [f64], y: &mut [f64]) {
    let (x, x_tail) = S::as_mut_simd_f64s(x);
    let (y, y_tail) = S::as_mut_simd_f64s(y);
    let (cosine, sine, minus_sine) = (simd.splat_f64s(c), simd.splat_f64s(s), simd.splat_f64s(-s));
    for (x, y) in x.iter_mut().zip(y) {
        (*x, *y) = (
            simd.mul_add_e_f64s(cosine, *x, simd.mul_f64s(sine, *y)),
            simd.mul_add_e_f64s(cosine, *y, simd.mul_f64s(minus_sine, *x)),
        );
    }
    for (x, y) in x_tail.iter_mut().zip(y_tail) {
        (*x, *y) = (c * *x + s * *y, c * *y - s * *x);
    }
}
