//! Damaged checkpoints are refused, or give a run that can go on.

use std::fs;
use std::panic::catch_unwind;
use std::path::Path;

use ciborium::Value;
use nonsmooth::{Error, Method, Oracle, Run, Solver, oracle_fn};
use nonsmooth_problems::generated;
use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

const HEADER: usize = 24;
const DIMENSION: usize = 4;

/// A sum of two terms with primal points, or one function.
fn oracle(is_sum: bool) -> impl Oracle {
    let mut lasso = generated::lasso(DIMENSION, 2, 10.0, 0).oracle();
    oracle_fn(move |x, answer| {
        if !is_sum {
            return lasso.evaluate(x, answer);
        }
        let terms = answer.split(2);
        terms[1].set_value(x[0].abs());
        terms[1].add_entry(0, x[0].signum());
        terms[1].primal_mut().into_iter().for_each(|primal| primal.push(x[0].signum()));
        lasso.evaluate(x, &mut terms[0])
    })
}

/// Saved runs of all kinds, and whether each is of the sum.
fn files(path: &Path) -> Vec<(Vec<u8>, bool)> {
    let mut files = Vec::new();
    for method in Method::all() {
        let plain = Solver::new().method(method).keep_cuts(true);
        let bounded = plain.clone().bounds(&[-0.5; DIMENSION], &[0.5; DIMENSION]);
        let sum = plain.clone().recover_primal(true);
        let kinds =
            [(&plain, 0, false), (&plain, 14, false), (&bounded, 4, false), (&sum, 8, true)];
        for (solver, calls, is_sum) in kinds {
            let Ok(mut run) = solver.start_minimizing(&[1.0; DIMENSION]) else { continue };
            for _ in 0..calls {
                run.tell_oracle(oracle(is_sum)).unwrap();
            }
            run.save(path).unwrap();
            files.push((fs::read(path).unwrap(), is_sum));
        }
    }
    files
}

/// A file with a true length and checksum, so that the damage reaches the decoder.
fn sealed(file: &[u8], payload: &[u8]) -> Vec<u8> {
    let (length, checksum) = (payload.len() as u64, crc32fast::hash(payload));
    [&file[..12], &length.to_le_bytes(), &checksum.to_le_bytes(), payload].concat()
}

fn damage_bytes(bytes: &mut Vec<u8>, random: &mut ChaCha8Rng) {
    let at = random.random_range(0..bytes.len());
    match random.random_range(0..5) {
        0 => bytes.truncate(at),
        1 => bytes.insert(at, random.random()),
        // The head of a list that claims 2⁶⁴ − 1 entries.
        2 => drop(bytes.splice(at..=at, [0x9b, 255, 255, 255, 255, 255, 255, 255, 255])),
        _ => bytes[at] ^= 1 << random.random_range(0..8),
    }
}

fn count_fields(value: &Value) -> usize {
    value.as_map().map_or(1, |fields| fields.iter().map(|field| count_fields(&field.1)).sum())
}

/// Changes one field, which a random walk down the tree finds.
fn damage_field(value: &mut Value, random: &mut ChaCha8Rng) {
    const NUMBERS: [f64; 8] = [0.0, -1.0, 1e-320, 1e-30, 1e30, f64::MAX, f64::INFINITY, f64::NAN];
    match value {
        Value::Map(fields) if !fields.is_empty() && random.random_ratio(49, 50) => {
            // Large parts hold more fields, and so get more of the damage.
            let size = |index: &usize| count_fields(&fields[*index].1);
            let indices: Vec<_> = (0..fields.len()).collect();
            let index = *indices.choose_weighted(random, size).unwrap();
            damage_field(&mut fields[index].1, random);
        }
        Value::Array(items) if !items.is_empty() => {
            let at = random.random_range(0..items.len());
            match random.random_range(0..8) {
                0 => items.truncate(at),
                1 => items.push(items[at].clone()),
                2 => items.swap(0, at),
                _ => damage_field(&mut items[at], random),
            }
        }
        Value::Float(number) => *number = *NUMBERS.choose(random).unwrap(),
        Value::Integer(number) => {
            *number =
                (*[0, 1, 2, 3, 7, 1 << 40, i64::MAX as u64, u64::MAX].choose(random).unwrap())
                    .into();
        }
        Value::Bool(flag) => *flag = !*flag,
        Value::Array(items) => items.push(Value::Float(1.0)),
        _ => *value = Value::Null,
    }
}

/// Whether the file loads. If it does, the run goes on from it.
fn resume(path: &Path, is_sum: bool) -> bool {
    let mut run = match Run::load(path) {
        Ok(run) => run,
        Err(Error::Checkpoint { .. }) => return false,
        Err(error) => panic!("{error}"),
    };
    // A damaged state may be refused at any step. It must only not panic or hang.
    let _ = run.solution();
    let mut oracle = oracle(is_sum);
    let _ = (0..30).try_for_each(|_| run.tell_oracle(&mut oracle));
    let _ = run.solution();
    true
}

/// Set `NONSMOOTH_FUZZ_CASES` for a longer run.
#[test]
fn damaged_files_never_panic() {
    let cases = std::env::var("NONSMOOTH_FUZZ_CASES").map_or(3000, |text| text.parse().unwrap());
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("run");
    let (files, mut loaded, mut panicked) = (files(&path), 0, Vec::new());
    for seed in 0..cases {
        let random = &mut ChaCha8Rng::seed_from_u64(seed);
        let (file, is_sum) = files.choose(random).unwrap();
        let mut bytes = file[if seed % 8 == 0 { 0 } else { HEADER }..].to_vec();
        if seed % 8 < 3 {
            damage_bytes(&mut bytes, random);
        } else {
            let mut tree: Value = ciborium::from_reader(bytes.as_slice()).unwrap();
            (0..random.random_range(1..=2)).for_each(|_| damage_field(&mut tree, random));
            bytes.clear();
            ciborium::into_writer(&tree, &mut bytes).unwrap();
        }
        fs::write(&path, if seed % 8 == 0 { bytes } else { sealed(file, &bytes) }).unwrap();
        match catch_unwind(|| resume(&path, *is_sum)) {
            Ok(loads) => {
                assert!(!loads || seed % 8 != 0, "the checksum missed the damage of seed {seed}");
                loaded += u64::from(loads);
            }
            Err(_) => panicked.push(seed),
        }
    }
    assert!(panicked.is_empty(), "seeds {panicked:?}");
    assert!(loaded > cases / 10, "only {loaded} files got past the reader");
}

/// Runs itself again under a cap on memory, where allocating what a file claims would abort.
#[test]
#[cfg(target_os = "linux")]
fn huge_and_cut_files_are_refused_under_a_cap_on_memory() {
    const IS_CAPPED: &str = "NONSMOOTH_TEST_IS_CAPPED";
    if std::env::var_os(IS_CAPPED).is_none() {
        let script = "ulimit -v 500000 && exec \"$0\" huge_and_cut_files_are_refused";
        let mut command = std::process::Command::new("sh");
        command.args(["-c", script]).arg(std::env::current_exe().unwrap()).env(IS_CAPPED, "1");
        let output = command.output().unwrap();
        let text = String::from_utf8_lossy(&output.stdout);
        return assert!(output.status.success() && text.contains("1 passed"), "{output:?}");
    }
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("run");
    let (file, _) = files(&path).remove(0);
    let mut messages = Vec::new();
    for (claimed, size) in [(u64::MAX, 100), (1 << 33, 100), (1 << 30, (1 << 30) + 24), (0, 10)] {
        fs::write(&path, [&file[..12], &claimed.to_le_bytes()].concat()).unwrap();
        // The rest is a hole, which takes no room on the disk.
        fs::File::options().write(true).open(&path).unwrap().set_len(size).unwrap();
        let message = Run::load(&path).unwrap_err().to_string();
        messages.push(message.replace(path.to_str().unwrap(), "FILE"));
    }
    insta::assert_snapshot!(messages.join("\n"));
}
