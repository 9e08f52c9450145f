//! Small instances whose dual functions can be worked out by hand.

use nonsmooth_problems::instance::{
    Assignment, MaxCut, SetCovering, Transportation, TravelingSalesman,
};
use nonsmooth_problems::{classic, public};

use crate::functions::assert_valid_cuts;

/// A 3 × 4 rectangle, and a city far to its right.
pub(crate) const CITIES: &str = "NAME: five\nTYPE: TSP\nDIMENSION: 5\nEDGE_WEIGHT_TYPE: EUC_2D
NODE_COORD_SECTION\n1 0 0\n2 3 0\n3 3 4\n4 0 4\n5 13 0\nEOF\n";
pub(crate) const MATRIX: &str = "DIMENSION: 3\nEDGE_WEIGHT_TYPE: EXPLICIT
EDGE_WEIGHT_FORMAT: FULL_MATRIX\nEDGE_WEIGHT_SECTION\n0 1 2\n1 0 3\n2 3 0\n";
/// The edges of a triangle cover its corners: half of each is best.
pub(crate) const COVER: &str = "3 3\n2 2 2\n2 1 2\n2 2 3\n2 1 3\n";
pub(crate) const JOBS: &str = "2 3\n1 2 3\n4 4 4\n2 2 2\n1 1 1\n3 5\n";
/// A triangle, whose F₀ is a quarter of its Laplacian.
pub(crate) const GRAPH: &str = "\"a triangle\n3 = mDIM\n1\n3\n{1,1,1}
0 1 1 1 0.5\n0 1 2 2 0.5\n0 1 3 3 0.5\n0 1 1 2 -0.25\n0 1 1 3 -0.25\n0 1 2 3 -0.25
1 1 1 1 1\n2 1 2 2 1\n3 1 3 3 1\n";
pub(crate) const SHIPMENTS: &str = "2\n1 5\n3 2\n4 6\n7 3\n";

#[test]
fn every_dual_gives_valid_cuts() {
    assert_valid_cuts(&TravelingSalesman::parse(CITIES).unwrap().problem().perturbed(9.0, 1));
    assert_valid_cuts(&SetCovering::parse(COVER).unwrap().problem().perturbed(3.0, 1));
    assert_valid_cuts(&Assignment::parse(JOBS).unwrap().problem().perturbed(3.0, 1));
    assert_valid_cuts(&MaxCut::parse(GRAPH).unwrap().problem());
    assert_valid_cuts(&Transportation::parse(SHIPMENTS).unwrap().problem().perturbed(3.0, 1));
}

#[test]
fn held_karp_finds_the_least_one_tree() {
    let problem = TravelingSalesman::parse(CITIES).unwrap().problem();
    let mut g = [0.0; 5];
    assert_eq!(problem.evaluate(&[0.0; 5], &mut g), (3.0 + 4.0 + 10.0) + (3.0 + 4.0));
    assert_eq!(g, [0.0, 1.0, 0.0, 0.0, -1.0]);
    // These prices make the tour 1 2 5 3 4 a least 1-tree.
    assert_eq!(problem.value(&[0.0, 0.0, 0.0, 0.0, -7.0]), 3.0 + 10.0 + 11.0 + 3.0 + 4.0);
    assert!(problem.maximize && problem.bounds.is_none());
}

#[test]
fn each_metric_rounds_in_its_own_way() {
    let distance = |metric: &str, point: &str| {
        let text = CITIES.replace("EUC_2D", metric).replace("5 13 0", &format!("5 {point}"));
        TravelingSalesman::parse(&text).unwrap().distance(0, 4).unwrap()
    };
    assert_eq!([distance("EUC_2D", "1 1"), distance("EUC_2D", "2.5 0")], [1.0, 3.0]);
    assert_eq!([distance("CEIL_2D", "1 1"), distance("CEIL_2D", "3 4")], [2.0, 5.0]);
    assert_eq!([distance("ATT", "10 0"), distance("ATT", "30 10")], [4.0, 10.0]);
    // One and a half degrees of 111.32 km, either way.
    assert_eq!([distance("GEO", "1.30 0"), distance("GEO", "0 -1.30")], [167.0, 167.0]);
}

#[test]
fn all_matrix_formats_give_the_same_distances() {
    let formats = [
        ("FULL_MATRIX", "0 12 13 14 12 0 23 24 13 23 0 34 14 24 34 0"),
        ("UPPER_ROW LOWER_COL", "12 13 14 23 24 34"),
        ("LOWER_ROW UPPER_COL", "12 13 23 14 24 34"),
        ("UPPER_DIAG_ROW LOWER_DIAG_COL", "0 12 13 14 0 23 24 0 34 0"),
        ("LOWER_DIAG_ROW UPPER_DIAG_COL", "0 12 0 13 23 0 14 24 34 0"),
    ];
    for (names, weights) in formats {
        for name in names.split(' ') {
            let header = "DIMENSION: 4\nEDGE_WEIGHT_TYPE: EXPLICIT\nEDGE_WEIGHT_FORMAT:";
            let text = format!("{header} {name}\nEDGE_WEIGHT_SECTION\n{weights}");
            let instance = TravelingSalesman::parse(&text).unwrap();
            for (i, j) in [(0, 1), (0, 2), (0, 3), (1, 2), (1, 3), (2, 3)] {
                let expected = Some((10 * i + j + 11) as f64);
                assert_eq!([instance.distance(i, j), instance.distance(j, i)], [expected; 2]);
            }
        }
    }
}

#[test]
fn set_covering_has_no_duality_gap() {
    let instance = SetCovering::parse(COVER).unwrap();
    let problem = instance.problem();
    assert_eq!(problem.value(&[1.0; 3]), 3.0);
    assert_eq!((instance.cost(&[0.5; 3]), instance.violation(&[0.5; 3])), (3.0, 0.0));
    assert_eq!(instance.violation(&[0.0, 0.25, 1.0]), 0.75);
    assert_eq!(problem.primal(&[2.0, 1.0, 0.0]).unwrap(), [0.0, 1.0, 0.0]);
    assert!(instance.cost(&[]).is_nan() && instance.violation(&[]).is_nan());
}

#[test]
fn assignment_has_no_duality_gap() {
    let instance = Assignment::parse(JOBS).unwrap();
    let (problem, shares) = (instance.problem(), [1.0, 0.5, 0.0, 0.0, 0.5, 1.0]);
    assert_eq!(problem.value(&[1.0, 0.0]), 8.0);
    assert_eq!((instance.cost(&shares), instance.violation(&shares)), (8.0, 0.0));
    let primal = problem.primal(&[1.0, 0.0]).unwrap();
    assert_eq!(primal, [1.0, 1.0, 0.0, 0.0, 0.0, 1.0]);
    assert_eq!(instance.violation(&primal), 1.0);
}

#[test]
fn max_cut_and_transportation_have_their_known_values() {
    let triangle = MaxCut::parse(GRAPH).unwrap().problem();
    assert!((triangle.value(&[7.0; 3]) - 2.25).abs() < 1e-14);
    // The cheapest plan ships 4 at 1, 3 at 3 and 3 at 2.
    assert_eq!(Transportation::parse(SHIPMENTS).unwrap().problem().value(&[0.0, 2.0]), -19.0);
}

#[test]
fn a_data_folder_yields_what_it_holds_and_names_what_it_lacks() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::create_dir(folder.path().join("scp")).unwrap();
    std::fs::write(folder.path().join("scp/scp41.txt"), COVER).unwrap();
    let loaded = public::load(folder.path());
    assert_eq!(loaded.len(), 13);
    for (name, outcome) in loaded {
        match outcome {
            Ok(problem) => assert_eq!((&*problem.name, problem.optimum), ("scp41", Some(429.0))),
            Err(error) => {
                assert!(name != "scp41" && error.is_not_found() && error.to_string().contains(name))
            }
        }
    }
    assert!(classic::tr48(folder.path()).unwrap_err().is_not_found());
}

#[test]
fn a_count_may_come_before_several_assignments() {
    let value = |instance: &Assignment| instance.problem().value(&vec![0.5; instance.agents()]);
    let one = value(&Assignment::parse(JOBS).unwrap());
    let counted = format!(" 2\r\n{JOBS} 1 2\n7 8\n1 1\n9\n");
    for text in [counted.clone(), counted.replace(['\r', '\n'], " ")] {
        let all = Assignment::parse_all(&text).unwrap();
        assert_eq!(all.iter().map(value).collect::<Vec<_>>(), [one, 7.5 + 8.5 - 4.5]);
        assert!(Assignment::parse(&text).unwrap_err().to_string().contains("holds 2 instances"));
    }
    assert_eq!(value(&Assignment::parse(&format!("1\n{JOBS}")).unwrap()), one);
    let short = Assignment::parse_all(&counted.replace("9\n", "")).unwrap_err();
    assert!(short.to_string().contains("ends where a capacity"), "{short}");
    // Every job goes to the agent that earns 4.
    assert_eq!(Assignment::parse(JOBS).unwrap().negated().problem().value(&[0.0; 2]), -12.0);
}
