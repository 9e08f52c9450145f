use nalgebra::{DMatrix, DVector};
use nonsmooth_quasi_newton::{Formula, LimitedMemoryBfgs, Outcome, QuasiNewton};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

type Matrix = DMatrix<f64>;
type Vector = DVector<f64>;

const FORMULAS: [Formula; 4] = [Formula::Bfgs, Formula::Dfp, Formula::Psb, Formula::ModifiedBfgs];

struct Random(ChaCha8Rng, usize);

impl Random {
    fn cases() -> impl Iterator<Item = Self> {
        (0..40).map(|seed| Self(ChaCha8Rng::seed_from_u64(seed), 1 + seed as usize % 20))
    }

    fn vector(&mut self) -> Vector {
        Vector::from_fn(self.1, |_, _| self.0.random_range(-1.0..1.0))
    }

    fn definite(&mut self) -> Matrix {
        let root = Matrix::from_fn(self.1, self.1, |_, _| self.0.random_range(-1.0..1.0));
        root.tr_mul(&root) + 0.1 * Matrix::identity(self.1, self.1)
    }

    fn pair(&mut self) -> (Vector, Vector) {
        let s = self.vector();
        (s.clone(), self.definite() * s)
    }
}

fn dense(matrix: &dyn QuasiNewton) -> Matrix {
    Matrix::from_vec(matrix.dimension(), matrix.dimension(), matrix.entries().unwrap())
}

#[track_caller]
fn assert_close(found: &[f64], wanted: &[f64]) {
    let (found, wanted) = (Vector::from_column_slice(found), Vector::from_column_slice(wanted));
    assert!((&found - &wanted).norm() <= 1e-8 * wanted.norm(), "{found} is not {wanted}");
}

/// The formula as it is printed.
fn textbook(formula: Formula, b: &Matrix, s: &Vector, y: &Vector) -> Matrix {
    let (image, residual) = (b * s, y - b * s);
    let c = match formula {
        Formula::Psb => s / s.dot(s),
        Formula::Dfp => y / y.dot(s),
        _ => return b - &image * image.transpose() / s.dot(&image) + y * y.transpose() / s.dot(y),
    };
    b + &residual * c.transpose() + &c * residual.transpose() - residual.dot(s) * &c * c.transpose()
}

#[test]
fn updates_follow_their_formulas_and_stay_positive_definite() {
    let mut skipped = 0;
    for (mut random, formula) in
        FORMULAS.into_iter().flat_map(|f| Random::cases().map(move |r| (r, f)))
    {
        let initial = random.definite();
        let mut matrix = formula.with_entries(initial.as_slice()).unwrap();
        for _ in 0..12 {
            let (before, (s, mut y)) = (dense(&*matrix), random.pair());
            let outcome = matrix.update_with_gradient(s.as_slice(), y.as_slice(), 0.5);
            if formula == Formula::ModifiedBfgs {
                y += 0.5 * &s;
            }
            let (after, wanted) = (dense(&*matrix), textbook(formula, &before, &s, &y));
            if !outcome.is_applied() {
                assert_eq!((formula, outcome), (Formula::Psb, Outcome::NotPositiveDefinite));
                assert!(after == before && wanted.cholesky().is_none());
                skipped += 1;
                continue;
            }
            assert_close(after.as_slice(), wanted.as_slice());
            assert!(after.cholesky().is_some());

            let (mut image, mut step, mut by_metric) = (s.clone(), y.clone(), y.clone());
            matrix.multiply(image.as_mut_slice()).unwrap();
            matrix.solve(step.as_mut_slice()).unwrap();
            matrix.to_metric().unwrap().solve(by_metric.as_mut_slice(), &mut Vec::new());
            assert_close(image.as_slice(), y.as_slice());
            assert_close(step.as_slice(), s.as_slice());
            assert_close(by_metric.as_slice(), s.as_slice());

            let v = random.vector();
            let mut product = v.clone();
            matrix.multiply(product.as_mut_slice()).unwrap();
            let asymmetry = s.dot(&product) - v.dot(&image);
            assert!(asymmetry.abs() <= 1e-12 * wanted.norm() * s.norm() * v.norm());
        }
        matrix.reset();
        assert_close(dense(&*matrix).as_slice(), initial.as_slice());
    }
    assert!(skipped > 0, "the safeguard of PSB was never needed");
}

#[test]
fn psb_makes_the_least_change() {
    for mut random in Random::cases() {
        let (n, (s, y)) = (random.1, random.pair());
        let mut matrix = Formula::Psb.scaled_identity(n, 100.0).unwrap();
        let before = dense(&*matrix);
        assert!(matrix.update(s.as_slice(), (y + 50.0 * &s).as_slice()).is_applied());
        // The symmetric matrices with Bs = y differ by PAP, where P projects s out.
        let projector = Matrix::identity(n, n) - &s * s.transpose() / s.dot(&s);
        let (change, free) = (dense(&*matrix) - before, random.definite());
        let other = &projector * &free * &projector;
        assert!(change.dot(&other).abs() <= 1e-12 * change.norm() * free.norm());
    }
}

#[test]
fn modified_bfgs_takes_negative_curvature_at_small_gradients() {
    let mut matrix = Formula::ModifiedBfgs.scaled_identity(2, 1.0).unwrap();
    assert!(matrix.update_with_gradient(&[1.0, 0.0], &[-1.0, 0.0], 0.1).is_applied());
    assert_close(&matrix.entries().unwrap(), &[0.1, 0.0, 0.0, 1.0]);
}

#[test]
fn limited_memory_is_bfgs_on_the_last_pairs_in_any_subspace() {
    for mut random in Random::cases() {
        let n = random.1;
        let pairs: Vec<_> = (0..8).map(|_| random.pair()).collect();
        let mut limited = LimitedMemoryBfgs::new(n, 5, 2.0).unwrap().rescale(false);
        for (s, y) in &pairs {
            assert!(limited.update(s.as_slice(), y.as_slice()).is_applied());
        }
        for k in [n, n.div_ceil(2)] {
            let basis = random.definite().qr().q().columns(0, k).into_owned();
            let (mut reduced, mut used) = (Formula::Bfgs.scaled_identity(k, 2.0).unwrap(), 0);
            for (s, y) in &pairs[3..] {
                let outcome =
                    reduced.update(basis.tr_mul(s).as_slice(), basis.tr_mul(y).as_slice());
                used += usize::from(outcome.is_applied());
            }
            let mut v = random.vector();
            let wanted = &basis * dense(&*reduced).lu().solve(&basis.tr_mul(&v)).unwrap();
            if k == n {
                let (mut solved, whole) =
                    (v.clone(), &basis * dense(&*reduced) * basis.transpose());
                limited.solve(solved.as_mut_slice()).unwrap();
                assert_close(solved.as_slice(), wanted.as_slice());
                assert_close(&limited.entries().unwrap(), whole.as_slice());
            }
            let project = |v: &mut [f64]| {
                let projected = &basis * basis.tr_mul(&Vector::from_column_slice(v));
                v.copy_from_slice(projected.as_slice());
            };
            assert_eq!(limited.solve_projected(v.as_mut_slice(), project).unwrap(), used);
            assert_close(v.as_slice(), wanted.as_slice());
        }
    }
}

#[test]
fn limited_memory_takes_its_scale_from_the_newest_pair() {
    let mut limited = LimitedMemoryBfgs::new(2, 3, 1.0).unwrap();
    limited.update(&[1.0, 0.0], &[7.0, 0.0]);
    assert_close(&limited.entries().unwrap(), &[7.0, 0.0, 0.0, 7.0]);
}

#[test]
fn bad_input_changes_nothing() {
    let mut matrices = Vec::from(FORMULAS.map(|formula| formula.scaled_identity(2, 4.0).unwrap()));
    matrices.push(Box::new(LimitedMemoryBfgs::new(2, 3, 4.0).unwrap()));
    for mut matrix in matrices {
        assert_eq!(matrix.update(&[1.0], &[1.0, 1.0]), Outcome::WrongLength);
        assert_eq!(matrix.update(&[1.0, 1.0], &[1.0; 3]), Outcome::WrongLength);
        assert_eq!(matrix.update(&[1.0, 1.0], &[f64::NAN, 1.0]), Outcome::NotFinite);
        assert_eq!(matrix.update(&[0.0; 2], &[0.0; 2]), Outcome::NoCurvature);
        assert_eq!(matrix.update_with_gradient(&[1.0; 2], &[-1.0; 2], 0.0), Outcome::NoCurvature);
        assert!(matrix.solve(&mut [1.0]).is_err() && matrix.multiply(&mut [1.0; 3]).is_err());
        assert_eq!(matrix.entries().unwrap(), [4.0, 0.0, 0.0, 4.0]);
    }
    for formula in FORMULAS {
        assert!(
            formula.scaled_identity(0, 1.0).is_err() && formula.scaled_identity(1, 0.0).is_err()
        );
        assert!(formula.scaled_identity(usize::MAX, 1.0).is_err());
        assert!(formula.with_entries(&[1.0, 2.0, 2.0, 1.0]).is_err());
    }
}
