//! The subspaces in which a function is kinked and smooth.

use nonsmooth_core::Error;
use nonsmooth_core::method::require;
use nonsmooth_linalg::{
    axpy, difference, dot, norm, orthogonal_complement, orthonormal_basis, scale,
};

/// The most entries of the matrices behind a basis of U, which then take 1 GiB.
const MAX_ENTRIES: usize = 1 << 27;

/// The VU-decomposition of ℝⁿ that a set of subgradients gives.
///
/// V is spanned by the differences of the subgradients, and U is its orthogonal complement. If the
/// set generates the subdifferential at a point, f has a kink there along every direction of V,
/// and is differentiable along U. Only a basis of V is stored.
///
/// ```
/// use nonsmooth_vu::Decomposition;
///
/// // x₁² + |x₂| at (1, 0).
/// let spaces = Decomposition::new(&[[2.0, 1.0], [2.0, -1.0]])?;
/// assert_eq!((spaces.dim_u(), spaces.dim_v()), (1, 1));
/// assert_eq!(spaces.u_component(&[2.0, 1.0])?, [2.0, 0.0]);
/// # Ok::<(), nonsmooth_vu::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Decomposition {
    dimension: usize,
    v_basis: Vec<Vec<f64>>,
}

impl Decomposition {
    /// Differences below this share of the subgradients are taken for rounding in the oracle.
    pub(crate) const ROUNDING: f64 = 1e-12;

    /// Decomposes by subgradients that are exact up to rounding: a tolerance of 1e-12.
    ///
    /// # Errors
    ///
    /// If there are none, or they are empty, not finite, or of different lengths.
    pub fn new(subgradients: &[impl AsRef<[f64]>]) -> Result<Self, Error> {
        Self::with_tolerance(subgradients, Self::ROUNDING)
    }

    /// Leaves out of V the directions in which the subgradients differ by no more than `tolerance`
    /// times the longest of them. Use it for subgradients from nearby points.
    ///
    /// # Errors
    ///
    /// As [`new`](Self::new), and if the tolerance is negative or not finite.
    pub fn with_tolerance(
        subgradients: &[impl AsRef<[f64]>],
        tolerance: f64,
    ) -> Result<Self, Error> {
        let usable = tolerance >= 0.0 && tolerance.is_finite();
        require(usable, "tolerance", tolerance, "be finite and at least 0")?;
        require(!subgradients.is_empty(), "subgradients", "empty", "hold at least one")?;
        let dimension = subgradients[0].as_ref().len();
        require(dimension > 0, "subgradients[0]", "empty", "have at least one entry")?;
        let mut vectors = Vec::new();
        for (index, g) in subgradients.iter().enumerate() {
            check_vector(&format!("subgradients[{index}]"), g.as_ref(), dimension)?;
            vectors.push(g.as_ref().to_vec());
        }
        // At unit size no difference overflows.
        scale_to_unit_size(&mut vectors);
        let longest = vectors.iter().map(|g| norm(g)).fold(0.0, f64::max);
        let first = vectors.swap_remove(0);
        vectors.iter_mut().for_each(|g| axpy(-1.0, &first, g));
        Ok(Self::spanned(dimension, vectors, tolerance.max(4.0 * f64::EPSILON) * longest))
    }

    /// V is spanned by the parts of the `differences` that are longer than `threshold`.
    pub(crate) fn spanned(dimension: usize, differences: Vec<Vec<f64>>, threshold: f64) -> Self {
        Self { dimension, v_basis: orthonormal_basis(differences, threshold) }
    }

    /// U is spanned by the orthonormal `u_basis`. This takes O(n²) memory.
    pub(crate) fn with_u_basis(dimension: usize, u_basis: &[Vec<f64>]) -> Self {
        Self { dimension, v_basis: orthogonal_complement(u_basis, dimension) }
    }

    /// The dimension of U.
    pub fn dim_u(&self) -> usize {
        self.dimension - self.dim_v()
    }

    /// The dimension of V.
    pub fn dim_v(&self) -> usize {
        self.v_basis.len()
    }

    /// An orthonormal basis of V.
    pub fn v_basis(&self) -> &[Vec<f64>] {
        &self.v_basis
    }

    /// Computes an orthonormal basis of U, in O(n²) memory.
    ///
    /// # Errors
    ///
    /// If that is more than 1 GiB. [`u_component`](Self::u_component) works in any dimension.
    pub fn u_basis(&self) -> Result<Vec<Vec<f64>>, Error> {
        let (n, limit) = (self.dimension, (MAX_ENTRIES / 2).isqrt());
        let rule = format_args!("be at most {limit} for a basis of U; `u_component` needs none");
        require(n <= limit, "dimension", n, rule)?;
        Ok(orthogonal_complement(&self.v_basis, n))
    }

    /// The orthogonal projection of `vector` on U. For any of the subgradients it is the same
    /// vector, the U-gradient.
    ///
    /// # Errors
    ///
    /// If `vector` has another length than the subgradients, or is not finite.
    pub fn u_component(&self, vector: &[f64]) -> Result<Vec<f64>, Error> {
        check_vector("vector", vector, self.dimension)?;
        let mut component = vector.to_vec();
        self.project_on_u(&mut component);
        Ok(component)
    }

    /// The orthogonal projection of `vector` on V.
    ///
    /// # Errors
    ///
    /// As [`u_component`](Self::u_component).
    pub fn v_component(&self, vector: &[f64]) -> Result<Vec<f64>, Error> {
        self.u_component(vector).map(|u| difference(vector, &u))
    }

    pub(crate) fn project_on_u(&self, vector: &mut [f64]) {
        for direction in &self.v_basis {
            axpy(-dot(direction, vector), direction, vector);
        }
    }
}

/// Divides all the `vectors` by their largest entry.
pub(crate) fn scale_to_unit_size(vectors: &mut [Vec<f64>]) {
    let largest = vectors.iter().flatten().fold(f64::MIN_POSITIVE, |a, b| a.max(b.abs()));
    vectors.iter_mut().for_each(|g| scale(1.0 / largest, g));
}

pub(crate) fn check_vector(name: &str, vector: &[f64], dimension: usize) -> Result<(), Error> {
    let length = format_args!("of length {}", vector.len());
    require(vector.len() == dimension, name, length, format_args!("have length {dimension}"))?;
    vector.iter().enumerate().try_for_each(|(j, entry)| {
        require(entry.is_finite(), format_args!("{name}[{j}]"), entry, "be finite")
    })
}
