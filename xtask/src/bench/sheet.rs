//! CSV files with a header, however a spreadsheet or an editor has saved them.

use std::fs;
use std::path::Path;

use anyhow::{Context, Result, anyhow, ensure};
use clap::ValueEnum;
use csv::{ReaderBuilder, StringRecord, Trim};

use super::case::{Case, Level, Set};
use super::parse::parse_count;

/// One line, with the names of its fields.
pub(super) struct Row<'a> {
    header: &'a StringRecord,
    fields: StringRecord,
}

impl Row<'_> {
    /// The field in the column `name`, which is empty if there is no such column.
    pub(super) fn text(&self, name: &str) -> &str {
        position(self.header, name).map_or("", |column| &self.fields[column])
    }

    pub(super) fn count(&self, name: &str) -> Result<usize> {
        let text = self.text(name);
        parse_count::<1>(text).map_err(|rule| anyhow!("{name} is {text:?}; {rule}"))
    }

    /// The number in the column `name`, unless that is empty.
    pub(super) fn number<T: std::str::FromStr>(&self, name: &str) -> Result<Option<T>> {
        let text = self.text(name);
        let parse = || text.replace(',', ".").parse().ok();
        let number = || parse().with_context(|| format!("{name} is {text:?}; expected a number"));
        (!text.is_empty()).then(number).transpose()
    }

    /// The problem in the columns `set`, `problem` and `n`.
    pub(super) fn case(&self) -> Result<Case> {
        let (set, problem) = (self.text("set"), self.text("problem"));
        let set = Set::from_str(set, true).map_err(|_| anyhow!("there is no set {set:?}"))?;
        ensure!(!problem.is_empty(), "the problem has no name");
        Ok(Case::new(set, problem, self.count("n")?))
    }

    /// The calls to `level`. An empty field means that it was not reached.
    pub(super) fn calls(&self, level: Level) -> Result<Option<usize>> {
        let name = format!("calls_{level}");
        (!self.text(&name).is_empty()).then(|| self.count(&name)).transpose()
    }
}

/// Reads the file at `path`, which messages call `what`.
pub(super) fn read<T>(path: &Path, what: &str, parse: fn(&[u8]) -> Result<T>) -> Result<T> {
    let contents = fs::read(path).map_err(Into::into).and_then(|bytes| parse(&bytes));
    contents.with_context(|| format!("cannot read the {what} {}", path.display()))
}

/// Gives each row to `visit`. The header must name a case, its calls, and the `other` columns.
pub(super) fn for_each_row(
    bytes: &[u8],
    other: &[&str],
    mut visit: impl FnMut(&Row<'_>) -> Result<()>,
) -> Result<()> {
    ensure!(!bytes.contains(&0), "it is UTF-16 or not text; save it as CSV in UTF-8");
    let text = String::from_utf8_lossy(bytes).replace("\r\n", "\n");
    let lines = text.trim_start_matches('\u{feff}').split(['\n', '\r']).zip(1..);
    let mut lines = lines.filter(|(line, _)| line.contains(char::is_alphanumeric));
    let (header, number) = lines.next().context("it is empty")?;
    // Spreadsheets write semicolons where the comma is the decimal mark.
    let delimiter = *b",;\t".iter().find(|&&mark| header.contains(mark as char)).unwrap_or(&b',');
    let header = &split(header, delimiter).with_context(|| format!("line {number}"))?;
    let names = ["set", "problem", "n"].iter().chain(other).map(|name| name.to_string());
    for name in names.chain(Level::ALL.map(|level| format!("calls_{level}"))) {
        ensure!(
            position(header, &name).is_some(),
            "line {number}: the header has no column {name}"
        );
    }
    for (line, number) in lines {
        let visited = split(line, delimiter).and_then(|fields| {
            let (found, expected) = (fields.len(), header.len());
            ensure!(found == expected, "{found} fields, but the header has {expected}");
            visit(&Row { header, fields })
        });
        visited.with_context(|| format!("line {number}"))?;
    }
    Ok(())
}

fn position(header: &StringRecord, name: &str) -> Option<usize> {
    header.iter().position(|field| field.eq_ignore_ascii_case(name))
}

fn split(line: &str, delimiter: u8) -> Result<StringRecord> {
    let mut builder = ReaderBuilder::new();
    builder.delimiter(delimiter).trim(Trim::All);
    // A quote after a space is not taken for one.
    let mut reader = builder.from_reader(line.as_bytes());
    Ok(reader.headers()?.iter().map(|field| field.trim_matches('"')).collect())
}
