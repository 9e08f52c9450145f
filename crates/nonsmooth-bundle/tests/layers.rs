//! Imports between the parts of the crate run one way.

use std::fs;
use std::path::Path;

/// A part may name only those after it. Its `saving.rs` may name the saved types, which name no part.
const PARTS: [&str; 9] = [
    "iteration",
    "termination",
    "query",
    "stabilization",
    "subproblem",
    "model",
    "summary",
    "heuristics",
    "saved",
];

/// The text of the module at `path`, with its submodules other than tests.
fn source(path: &Path) -> String {
    let entries = fs::read_dir(path).into_iter().flatten().map(|entry| entry.unwrap().path());
    let files =
        entries.filter(|file| file.is_file() && !file.to_string_lossy().ends_with("tests.rs"));
    let own = fs::read_to_string(path.with_extension("rs")).unwrap();
    files.fold(own, |all, file| all + &source(&file.with_extension("")))
}

#[test]
fn no_part_names_one_above_it_and_only_the_iteration_knows_the_run() {
    for (rank, part) in PARTS.iter().enumerate().skip(1) {
        let text = source(&Path::new(env!("CARGO_MANIFEST_DIR")).join("src").join(part));
        let code: Vec<_> =
            text.lines().filter(|line| !line.trim_start().starts_with("//")).collect();
        let above = PARTS[..rank].iter().map(|name| format!("crate::{name}"));
        for name in above.chain(["Supervisor", "Monitor"].map(String::from)) {
            assert_eq!(code.iter().find(|line| line.contains(&name)), None, "in {part}");
        }
    }
}
