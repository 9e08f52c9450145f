//! Damaged and foreign checkpoint files.

use std::fs;

use nonsmooth::{Error, Run, Solver};

use crate::covering::Covering;
use crate::stored_runs::stored;

fn partial_run() -> Run {
    let problem = Covering::new(7, 1);
    let mut run = problem.prepare(Solver::new()).start_maximizing(&problem.start).unwrap();
    (0..4).for_each(|_| run.tell_oracle(problem.sum().groups(2)).unwrap());
    run
}

/// Why a file with these bytes is refused. It must be left as it is.
#[track_caller]
fn refusal(bytes: &[u8]) -> String {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("run");
    fs::write(&path, bytes).unwrap();
    let error = Run::load(&path).unwrap_err();
    assert!(error.to_string().contains(path.to_str().unwrap()));
    assert_eq!(fs::read(&path).unwrap(), bytes);
    let Error::Checkpoint { reason, .. } = error else { panic!("{error}") };
    reason
}

#[test]
fn damage_anywhere_is_noticed() {
    let whole = fs::read(stored(1, "proximal-bundle")).unwrap();
    for position in (0..32).chain((32..whole.len()).step_by(97)) {
        assert!(refusal(&whole[..position]).contains("cut short"));
        let mut flipped = whole.clone();
        flipped[position] ^= 1 << (position % 8);
        let cause = match position {
            0..8 => "not a checkpoint",
            8..12 => "format version",
            12..20 => "bytes",
            _ => "damaged",
        };
        assert!(refusal(&flipped).contains(cause), "{position}");
    }
    assert!(refusal(&[&whole[..], b"\n"].concat()).contains("too long"));
}

#[test]
fn newer_huge_and_foreign_files_are_refused() {
    let whole = fs::read(stored(1, "proximal-bundle")).unwrap();
    let newer = [&whole[..8], &3u32.to_le_bytes(), &whole[12..]].concat();
    assert!(refusal(&newer).starts_with("it has format version 3, and this release reads"));
    let huge = [&whole[..12], &u64::MAX.to_le_bytes(), &whole[20..]].concat();
    assert!(refusal(&huge).contains("the limit is"));
    // An empty payload has the checksum zero.
    assert!(refusal(&[&whole[..12], &[0; 12]].concat()).contains("holds no run"));
    assert!(refusal(b"NAME: gr120").contains("not a checkpoint"));
}

#[test]
fn unusable_paths_are_errors_and_leave_nothing_behind() {
    let (run, folder) = (partial_run(), tempfile::tempdir().unwrap());
    let inner = folder.path().join("folder");
    fs::create_dir(&inner).unwrap();
    for path in [inner, folder.path().join("missing/run")] {
        assert!(run.save(&path).unwrap_err().to_string().contains("cannot be written"));
        assert!(Run::load(&path).unwrap_err().to_string().contains("cannot be read"));
    }
    assert_eq!(folder.path().read_dir().unwrap().count(), 1);
}

#[test]
fn a_checkpoint_has_the_permissions_of_any_new_file() {
    let folder = tempfile::tempdir().unwrap();
    let paths = ["run", "plain"].map(|name| folder.path().join(name));
    partial_run().save(&paths[0]).unwrap();
    fs::write(&paths[1], "").unwrap();
    let [saved, plain] = paths.map(|path| path.metadata().unwrap().permissions());
    assert_eq!(saved, plain);
}
