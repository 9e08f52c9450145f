//! Other solvers' oracle calls, from a CSV file.
//!
//! The header names the columns `set`, `problem`, `n`, `peer` and `calls_1e-4` to `calls_1e-10`, in
//! any order and among others. An empty count means that the level was not reached.

use std::path::Path;

use anyhow::{Result, ensure};

use super::case::Level;
use super::record::{Cost, Record};
use super::sheet;

pub(super) fn read(path: &Path) -> Result<Vec<Record>> {
    sheet::read(path, "peers file", parse)
}

fn parse(bytes: &[u8]) -> Result<Vec<Record>> {
    let mut records: Vec<Record> = Vec::new();
    sheet::for_each_row(bytes, &["peer"], |row| {
        let (case, peer) = (row.case()?, row.text("peer"));
        ensure!(!peer.is_empty(), "the peer has no name");
        let is_new = !records.iter().any(|old| old.case == case && old.solver == peer);
        ensure!(is_new, "a second row for {peer} on {}", case.problem);
        let mut record = Record::new(case, peer);
        for level in Level::ALL {
            let calls = row.calls(level)?;
            record.reached[level as usize] = calls.map(|calls| Cost { calls, seconds: 0.0 });
        }
        records.push(record);
        Ok(())
    })?;
    Ok(records)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::bench::case::Case;
    use crate::bench::case::Set;

    const HEADER: &str = "set,problem,n,peer,calls_1e-4,calls_1e-6,calls_1e-8,calls_1e-10,note\n";
    const ROWS: &str = "small,Bowl,3,Hare,5,8,,13,\npublic,tour,40,Snail,70,,,,slow\n";

    #[test]
    fn reads_a_file_however_it_was_saved() {
        let clean = format!("{HEADER}{ROWS}");
        let records = parse(clean.as_bytes()).unwrap();
        assert_eq!(records[1].case, Case::new(Set::Public, "tour", 40));
        assert_eq!(records[1].solver, "Snail");
        assert_eq!(
            Level::ALL.map(|level| records[0].calls(level)),
            [5.0, 8.0, f64::INFINITY, 13.0]
        );
        for saved in [
            format!("\u{feff}{}", clean.replace('\n', "\r\n")),
            clean.replace('\n', "\r"),
            clean.replace(',', " ,\t").replace('\n', " \n \n"),
            clean.replace(',', ";") + ";;;;;;;;\n",
            clean.replace(',', "\t"),
            clean.replace("Hare", " \"Hare\"").replace("slow\n", "\"slow, sure\""),
        ] {
            let read = parse(saved.as_bytes()).unwrap();
            assert_eq!(format!("{read:?}"), format!("{records:?}"), "{saved:?}");
        }
    }

    #[test]
    fn names_the_line_and_the_cause() {
        let files = [
            String::new(),
            "s\0e\0t\0".into(),
            HEADER.replace("peer", "solver"),
            format!("{HEADER}\r\nsmall,Bowl,3\r\n"),
            format!("{HEADER}{}", ROWS.replace("70", "7O")),
            format!("{HEADER}{}", ROWS.replace("small", "tiny")),
            format!("{HEADER}{ROWS}{ROWS}"),
        ];
        let messages = files.map(|file| format!("{:#}", parse(file.as_bytes()).unwrap_err()));
        insta::assert_snapshot!(messages.join("\n"), @r#"
        it is empty
        it is UTF-16 or not text; save it as CSV in UTF-8
        line 1: the header has no column peer
        line 3: 3 fields, but the header has 9
        line 3: calls_1e-4 is "7O"; expected a whole number, at least 1
        line 2: there is no set "tiny"
        line 4: a second row for Hare on Bowl
        "#);
    }
}
