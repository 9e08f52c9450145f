//! The few operations on slices that the oracles share.

/// Keeps four partial sums, which lets the compiler use vector instructions.
pub(crate) fn dot(a: &[f64], b: &[f64]) -> f64 {
    let length = a.len().min(b.len());
    let (a, b) = (a[..length].chunks_exact(4), b[..length].chunks_exact(4));
    let rest: f64 = a.remainder().iter().zip(b.remainder()).map(|(a, b)| a * b).sum();
    let mut sums = [0.0; 4];
    for (a, b) in a.zip(b) {
        sums = [
            sums[0] + a[0] * b[0],
            sums[1] + a[1] * b[1],
            sums[2] + a[2] * b[2],
            sums[3] + a[3] * b[3],
        ];
    }
    (sums[0] + sums[2]) + (sums[1] + sums[3]) + rest
}

pub(crate) fn add_scaled(total: &mut [f64], factor: f64, term: &[f64]) {
    total.iter_mut().zip(term).for_each(|(total, term)| *total += factor * term);
}

pub(crate) fn scale(vector: &mut [f64], factor: f64) {
    vector.iter_mut().for_each(|entry| *entry *= factor);
}

/// The sign, with sign(0) = +1.
pub(crate) fn sign(number: f64) -> f64 {
    if number < 0.0 { -1.0 } else { 1.0 }
}

/// The index and value of the first largest number. A NaN wins, so that it is not hidden.
pub(crate) fn first_max(numbers: impl IntoIterator<Item = f64>) -> (usize, f64) {
    let mut best = (0, f64::NEG_INFINITY);
    for (index, number) in numbers.into_iter().enumerate() {
        if number > best.1 || number.is_nan() {
            best = (index, number);
        }
    }
    best
}

/// Lends `length` zeros. They are on the stack for problems so small that an allocation would
/// show in their timing.
pub(crate) fn with_scratch<T>(length: usize, work: impl FnOnce(&mut [f64]) -> T) -> T {
    const ON_STACK: usize = 128;
    if length <= ON_STACK {
        work(&mut [0.0; ON_STACK][..length])
    } else {
        work(&mut vec![0.0; length])
    }
}

/// Lends x − `center`.
pub(crate) fn with_offset<T>(x: &[f64], center: &[f64], work: impl FnOnce(&[f64]) -> T) -> T {
    with_scratch(x.len(), |offset| {
        offset.copy_from_slice(x);
        add_scaled(offset, -1.0, center);
        work(offset)
    })
}
