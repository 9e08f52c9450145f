//! Other solvers' oracle calls, from a CSV file.
//!
//! The header names the columns `set`, `problem`, `n`, `peer` and `calls_1e-4` to `calls_1e-10`, in
//! any order and among others. An empty count means that the level was not reached.

use std::fs;
use std::path::Path;

use anyhow::{Context, Result, anyhow, ensure};
use clap::ValueEnum;
use csv::{ReaderBuilder, StringRecord, Trim};

use super::parse_count;
use super::record::{Case, Cost, Level, Record};
use super::sets::Set;

pub(super) fn read(path: &Path) -> Result<Vec<Record>> {
    let records = fs::read(path).map_err(Into::into).and_then(|bytes| parse(&bytes));
    records.with_context(|| format!("cannot read the peers file {}", path.display()))
}

fn parse(bytes: &[u8]) -> Result<Vec<Record>> {
    ensure!(!bytes.contains(&0), "it is UTF-16 or not text; save it as CSV in UTF-8");
    let text = String::from_utf8_lossy(bytes).replace("\r\n", "\n");
    let lines = text.trim_start_matches('\u{feff}').split(['\n', '\r']).zip(1..);
    let mut lines = lines.filter(|(line, _)| line.contains(char::is_alphanumeric));
    let (header, number) = lines.next().context("it is empty")?;
    // Spreadsheets write semicolons where the comma is the decimal mark.
    let delimiter = *b",;\t".iter().find(|&&mark| header.contains(mark as char)).unwrap_or(&b',');
    let columns = split(header, delimiter).and_then(|header| Columns::find(&header));
    let columns = columns.with_context(|| format!("line {number}"))?;

    let mut records: Vec<Record> = Vec::new();
    for (line, number) in lines {
        let record = split(line, delimiter).and_then(|row| columns.record(&row));
        let record = record.with_context(|| format!("line {number}"))?;
        let Record { case, solver, .. } = &record;
        let is_new = !records.iter().any(|old| old.case == *case && old.solver == *solver);
        ensure!(is_new, "line {number}: a second row for {solver} on {}", case.problem);
        records.push(record);
    }
    Ok(records)
}

fn split(line: &str, delimiter: u8) -> Result<StringRecord> {
    let mut builder = ReaderBuilder::new();
    builder.delimiter(delimiter).trim(Trim::All);
    // A quote after a space is not taken for one.
    let mut reader = builder.from_reader(line.as_bytes());
    Ok(reader.headers()?.iter().map(|field| field.trim_matches('"')).collect())
}

/// Where the fields are in a row.
struct Columns {
    count: usize,
    set: usize,
    problem: usize,
    n: usize,
    peer: usize,
    calls: Vec<usize>,
}

impl Columns {
    fn find(header: &StringRecord) -> Result<Self> {
        let find = |name: &str| {
            let position = header.iter().position(|field| field.eq_ignore_ascii_case(name));
            position.with_context(|| format!("the header has no column {name}"))
        };
        let calls = Level::ALL.iter().map(|level| find(&format!("calls_{level}")));
        Ok(Self {
            count: header.len(),
            set: find("set")?,
            problem: find("problem")?,
            n: find("n")?,
            peer: find("peer")?,
            calls: calls.collect::<Result<_>>()?,
        })
    }

    fn record(&self, row: &StringRecord) -> Result<Record> {
        ensure!(row.len() == self.count, "{} fields, but the header has {}", row.len(), self.count);
        let count = |name: &str, text: &str| {
            parse_count::<1>(text).map_err(|rule| anyhow!("{name} is {text:?}; {rule}"))
        };
        let (set, problem, peer) = (&row[self.set], &row[self.problem], &row[self.peer]);
        let set = Set::from_str(set, true).map_err(|_| anyhow!("there is no set {set:?}"))?;
        ensure!(!problem.is_empty() && !peer.is_empty(), "the problem or the peer has no name");
        let mut record = Record::new(Case::new(set, problem, count("n", &row[self.n])?), peer);
        for (level, &column) in Level::ALL.into_iter().zip(&self.calls) {
            if !row[column].is_empty() {
                let calls = count(&format!("calls_{level}"), &row[column])?;
                record.reached[level as usize] = Some(Cost { calls, seconds: 0.0 });
            }
        }
        Ok(record)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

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
