//! Files as people save them, and files that are wrong.

use std::path::Path;

use nonsmooth_problems::Problem;
use nonsmooth_problems::instance::{
    Assignment, MaxCut, NetworkDesign, PMedian, ReadError, SetCovering, Transportation,
    TravelingSalesman,
};
use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::duals::{COLUMNS, NETWORK, PATH};
use crate::instances::{CITIES, COVER, GRAPH, JOBS, MATRIX, SHIPMENTS};

const SAMPLES: [&str; 9] = [CITIES, MATRIX, COVER, COLUMNS, JOBS, GRAPH, SHIPMENTS, NETWORK, PATH];

/// Reads a file with the reader for `sample`.
fn read(sample: &str, path: &Path) -> Result<Problem, ReadError> {
    Ok(match sample {
        CITIES | MATRIX => TravelingSalesman::read(path)?.problem(),
        COVER | COLUMNS => SetCovering::read(path)?.problem(),
        NETWORK => NetworkDesign::read(path)?.knapsack_relaxation().problem,
        PATH => PMedian::read(path)?.problem(),
        JOBS => Assignment::read(path)?.problem(),
        GRAPH => MaxCut::read(path)?.problem(),
        _ => Transportation::read(path)?.problem(),
    })
}

fn parse(sample: &str, text: &str) -> Result<Problem, ReadError> {
    Ok(match sample {
        CITIES | MATRIX => TravelingSalesman::parse(text)?.problem(),
        COVER | COLUMNS => SetCovering::parse(text)?.problem(),
        NETWORK => NetworkDesign::parse(text)?.knapsack_relaxation().problem,
        PATH => PMedian::parse(text)?.problem(),
        JOBS => Assignment::parse(text)?.problem(),
        GRAPH => MaxCut::parse(text)?.problem(),
        _ => Transportation::parse(text)?.problem(),
    })
}

fn seeded_value(problem: Problem) -> f64 {
    let problem = problem.perturbed(3.0, 1);
    problem.value(&problem.start)
}

/// The value at a seeded point, or the message without the file's name.
fn outcome(sample: &str, bytes: impl AsRef<[u8]>) -> Result<f64, String> {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, bytes).unwrap();
    let prefix = format!("{}: ", file.path().display());
    let problem = read(sample, file.path())
        .map_err(|error| error.to_string().strip_prefix(&prefix).unwrap().to_owned())?;
    Ok(seeded_value(problem))
}

#[test]
fn encodings_and_spacing_do_not_matter() {
    for sample in SAMPLES {
        let expected = Ok(outcome(sample, sample).unwrap());
        let marked = format!("\u{feff}{sample}");
        for text in [
            sample.replace('\n', "\r\n") + "\x1a",
            sample.replace('\n', "\r"),
            sample.replace('\n', " \n\n\t"),
            sample.replace(' ', "\t").replace(':', " : "),
            sample.replace(": ", ":").to_lowercase(),
            sample.trim_end().to_owned(),
            marked.clone(),
        ] {
            assert_eq!(outcome(sample, &text), expected, "{text:?}");
        }
        for text in [sample, &marked] {
            for order in [u16::to_le_bytes, u16::to_be_bytes] {
                let bytes: Vec<u8> = text.encode_utf16().flat_map(order).collect();
                assert_eq!(outcome(sample, bytes), expected);
            }
        }
    }
    let latin1 = [b"COMMENT: Gr\xf6tschel\n", CITIES.as_bytes()].concat();
    assert_eq!(outcome(CITIES, latin1), outcome(CITIES, CITIES));
}

#[test]
fn errors_give_the_line_and_the_cause() {
    let faults = [
        (CITIES, "DIMENSION: 5", "DIMENSION: 99999999999999999999"),
        (CITIES, "DIMENSION: 5", "DIMENSION: 5000"),
        (CITIES, "5 13 0", "5 13 0\n6 1 1"),
        (CITIES, "5 13 0", "4 13 0"),
        (CITIES, "5 13 0", "5 13,5 0"),
        (CITIES, "5 13 0", "5 13"),
        (CITIES, "TSP", "ATSP"),
        (CITIES, "EUC_2D", "EUC_3D"),
        (CITIES, "DIMENSION: 5\n", ""),
        (CITIES, "EOF", "FIXED_EDGES_SECTION"),
        (MATRIX, "DIMENSION: 3", "DIMENSION: 5000"),
        (MATRIX, "1 0 3", "1 0 4"),
        (COVER, "3 3", "2000000 2000000"),
        (COVER, "2 2 3", "2 2 4"),
        (COVER, "2 2 3", "0"),
        (JOBS, "2 3\n1", "4000 1000000\n1"),
        (JOBS, "4 4 4", "4 NaN 4"),
        (JOBS, "3 5", "3 5\r\n\r\n7"),
        (GRAPH, "3 1 3 3 1\n", ""),
        (GRAPH, "2 1 2 2 1", "2 1 1 2 1"),
        (GRAPH, "0 1 2 3", "0 1 2 1"),
        (GRAPH, "{1,1,1}", "{1,2,1}"),
        (SHIPMENTS, "7 3", "7 -3"),
        (SHIPMENTS, SHIPMENTS, ""),
    ];
    let message = |(sample, from, to): (&str, &str, &str)| {
        outcome(sample, sample.replacen(from, to, 1)).unwrap_err()
    };
    insta::assert_snapshot!(faults.map(message).join("\n"), @r"
    line 3: DIMENSION is `99999999999999999999`, but must be a whole number from 3 to 5000
    line 11: the section ends after 5 of 5000 cities
    line 11: a number stands where a keyword should; check DIMENSION
    line 10: city 4 is given twice
    line 10: the x coordinate is `13,5`, but must be a number
    line 10: the line ends where the y coordinate should be
    line 2: TYPE is `ATSP`, but must be TSP
    line 4: EDGE_WEIGHT_TYPE is `EUC_3D`, but must be EXPLICIT or EUC_2D or CEIL_2D or ATT or GEO
    line 4: DIMENSION must come before NODE_COORD_SECTION
    line 11: the keyword is `FIXED_EDGES_SECTION`, but must be one for a plain symmetric TSP
    line 7: the file ends where an edge weight (10 of 25000000) should be
    line 7: the matrix that ends here is not symmetric in row 2, column 3
    line 5: the file ends where a cost (13 of 2000000) should be
    line 4: a column of row 2 is `4`, but must be a whole number from 1 to 3
    line 4: the length of row 2 is `0`, but must be a whole number from 1 to 3
    line 6: the file ends where a cost (15 of 4000000000) should be
    line 3: a cost is `NaN`, but must be a number of magnitude at most 1e100
    line 8: the file should end after the capacities, but goes on with `7`
    line 13: the file ends without matrix 3 of 3
    line 13: for max-cut, matrix 2 must be a single 1 at (2, 2)
    line 11: entry (2, 1) of matrix 0 is given twice
    line 5: for max-cut, an entry of c is `2`, but must be 1
    line 5: demand 2 is `-3`, but must be at least 0
    line 1: the file ends where the order of the matrix should be
    ");
}

#[test]
fn oversized_and_compressed_files_are_refused() {
    let file = tempfile::NamedTempFile::new().unwrap();
    file.as_file().set_len((64 << 20) + 1).unwrap();
    let message = read(COVER, file.path()).unwrap_err().to_string();
    assert!(message.ends_with("the file is larger than the limit of 64 MiB"), "{message}");
    let message = outcome(COVER, [0x1f, 0x8b, 8]).unwrap_err();
    insta::assert_snapshot!(message, @"the file is compressed; unpack it first");
}

fn mutate(bytes: &mut Vec<u8>, random: &mut ChaCha8Rng) {
    const WORDS: [&str; 14] = [
        "0",
        "1",
        "-",
        " ",
        "\n",
        ":",
        "e99",
        "e999",
        "nan",
        "4294967296",
        "é",
        "\u{feff}",
        "\nDIMENSION: 4\n",
        "\nEDGE_WEIGHT_SECTION\n",
    ];
    let start = random.random_range(0..=bytes.len());
    let end = bytes.len().min(start + random.random_range(0..3));
    let (end, new) = match random.random_range(0..8) {
        0 => (bytes.len(), Vec::new()),
        1 => (end, vec![random.random()]),
        2 => (start, bytes[random.random_range(0..=start)..start].to_vec()),
        3 => (end, Vec::new()),
        _ => (end, WORDS.choose(random).unwrap().as_bytes().to_vec()),
    };
    bytes.splice(start..end, new);
}

#[test]
fn a_mutated_file_gives_a_finite_function_or_a_located_error() {
    let mut random = ChaCha8Rng::seed_from_u64(1);
    for sample in SAMPLES {
        let mut accepted = 0;
        for case in 0..2_000 {
            let mut bytes = sample.as_bytes().to_vec();
            (0..random.random_range(1..4)).for_each(|_| mutate(&mut bytes, &mut random));
            // Files are slow, so only a few mutants go through the decoder too.
            let outcome = if case % 50 == 0 {
                outcome(sample, &bytes)
            } else {
                let problem = parse(sample, &String::from_utf8_lossy(&bytes));
                problem.map(seeded_value).map_err(|error| error.to_string())
            };
            accepted += usize::from(outcome.is_ok());
            let sound = match &outcome {
                Ok(value) => value.is_finite(),
                Err(message) => message.starts_with("line ") || message.starts_with("the file "),
            };
            assert!(sound, "{outcome:?} from {:?}", String::from_utf8_lossy(&bytes));
        }
        assert!((20..1_000).contains(&accepted), "{accepted} mutants were accepted");
    }
}
