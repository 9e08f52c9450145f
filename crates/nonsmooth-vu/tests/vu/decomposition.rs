//! The decomposition as a tool of its own.

use nonsmooth_linalg::dot;
use nonsmooth_vu::Decomposition;

#[test]
fn the_bases_are_orthonormal_and_split_any_vector() {
    // The third and the fourth subgradient add nothing to the affine hull of the others.
    let subgradients = [
        [1.0, 2.0, 0.0, -1.0, 3.0],
        [3.0, 0.0, 2.0, -1.0, 1.0],
        [2.0, 1.0, 1.0, -1.0, 2.0],
        [1.0, 2.0, 0.0, -1.0, 3.0],
        [0.0, 5.0, 1.0, 4.0, 3.0],
    ];
    for size in [1e-300, 1.0, 3e307] {
        let spaces = Decomposition::new(&subgradients.map(|g| g.map(|a| size * a))).unwrap();
        assert_eq!((spaces.dim_u(), spaces.dim_v()), (3, 2));
        let u_basis = spaces.u_basis().unwrap();
        let basis = [spaces.v_basis(), &u_basis].concat();
        for (i, j) in (0..5).flat_map(|i| (0..5).map(move |j| (i, j))) {
            assert!((dot(&basis[i], &basis[j]) - f64::from(i == j)).abs() < 1e-14);
        }
        for g in &subgradients {
            let (u, v) = (spaces.u_component(g).unwrap(), spaces.v_component(g).unwrap());
            assert!((0..5).all(|j| (u[j] + v[j] - g[j]).abs() < 1e-14));
            for direction in &u_basis {
                assert!((dot(direction, &u) - dot(direction, &subgradients[0])).abs() < 1e-13);
                assert!(dot(direction, &v).abs() < 1e-13);
            }
        }
    }
}

#[test]
fn either_subspace_can_be_everything() {
    let smooth = Decomposition::new(&[[0.0, 0.0]]).unwrap();
    assert_eq!((smooth.dim_v(), smooth.u_basis().unwrap().len()), (0, 2));
    let sharp = Decomposition::new(&[[1.0, 0.0], [0.0, 1.0], [-1.0, 0.0], [0.0, -1.0]]).unwrap();
    assert_eq!((sharp.dim_v(), sharp.u_basis().unwrap().len()), (2, 0));
}

#[test]
fn the_tolerance_decides_what_is_a_kink() {
    let subgradients = [[0.0, 1.0], [0.0, -1.0], [1e-6, 1.0]];
    assert_eq!(Decomposition::new(&subgradients).unwrap().dim_v(), 2);
    assert_eq!(Decomposition::with_tolerance(&subgradients, 1e-4).unwrap().dim_v(), 1);
}

#[test]
fn bad_input_is_named() {
    let errors = [
        Decomposition::new(&[[0.0]; 0]).unwrap_err(),
        Decomposition::new(&[[]]).unwrap_err(),
        Decomposition::new(&[vec![1.0], vec![1.0, 2.0]]).unwrap_err(),
        Decomposition::new(&[[1.0, f64::NAN]]).unwrap_err(),
        Decomposition::with_tolerance(&[[1.0]], -1.0).unwrap_err(),
        Decomposition::new(&[[1.0]]).unwrap().u_component(&[]).unwrap_err(),
        Decomposition::new(&[vec![1.0; 1_000_000]]).unwrap().u_basis().unwrap_err(),
    ];
    insta::assert_snapshot!(errors.map(|error| error.to_string()).join("\n"), @r"
    `subgradients` is empty, but must hold at least one
    `subgradients[0]` is empty, but must have at least one entry
    `subgradients[1]` is of length 2, but must have length 1
    `subgradients[0][1]` is NaN, but must be finite
    `tolerance` is -1, but must be finite and at least 0
    `vector` is of length 0, but must have length 1
    `dimension` is 1000000, but must be at most 8192 for a basis of U; `u_component` needs none
    ");
}
