//! Tables, as aligned Markdown and as CSV.

use std::fmt;

/// Rows of text under a header. `Display` gives Markdown whose columns line up in a terminal.
pub(crate) struct Table {
    /// The header comes first.
    rows: Vec<Vec<String>>,
}

impl Table {
    pub(crate) fn new(header: impl IntoIterator<Item: ToString>) -> Self {
        let mut table = Self { rows: Vec::new() };
        table.row(header);
        table
    }

    /// Appends a row. Cells that it lacks are left empty.
    pub(crate) fn row(&mut self, cells: impl IntoIterator<Item: ToString>) {
        let mut row: Vec<String> = cells.into_iter().map(|cell| cell.to_string()).collect();
        row.resize(self.rows.first().map_or(row.len(), Vec::len), String::new());
        self.rows.push(row);
    }

    pub(crate) fn to_csv(&self) -> String {
        let field = |cell: &String| match cell.contains([',', '"', '\n']) {
            true => format!("\"{}\"", cell.replace('"', "\"\"")),
            false => cell.clone(),
        };
        let line = |row: &Vec<String>| row.iter().map(field).collect::<Vec<_>>().join(",") + "\n";
        self.rows.iter().map(line).collect()
    }

    /// The width of a column, and whether it holds numbers and so is set flush right.
    fn layout(&self, column: usize) -> (usize, bool) {
        let cells = || self.rows.iter().map(|row| row[column].as_str());
        let is_text = |cell: &str| cell.starts_with(|c: char| c.is_alphabetic() || c == '(');
        let width = cells().map(|cell| cell.chars().count()).fold(2, usize::max);
        (width, !cells().skip(1).any(is_text))
    }
}

impl fmt::Display for Table {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let layout: Vec<_> = (0..self.rows[0].len()).map(|column| self.layout(column)).collect();
        for (index, row) in self.rows.iter().enumerate() {
            for (cell, &(width, right)) in row.iter().zip(&layout) {
                if right {
                    write!(f, "| {cell:>width$} ")
                } else {
                    write!(f, "| {cell:<width$} ")
                }?;
            }
            writeln!(f, "|")?;
            if index == 0 {
                for &(width, right) in &layout {
                    write!(f, "|{}{}", "-".repeat(width + 1), if right { ':' } else { '-' })?;
                }
                writeln!(f, "|")?;
            }
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn aligns_numbers_right_and_quotes_csv() {
        let mut table = Table::new(["name", "calls"]);
        table.row(["a, \"b\"", "7"]);
        table.row(["μ"]);
        insta::assert_snapshot!(table, @r#"
        | name   | calls |
        |--------|------:|
        | a, "b" |     7 |
        | μ      |       |
        "#);
        assert_eq!(table.to_csv(), "name,calls\n\"a, \"\"b\"\"\",7\nμ,\n");
    }
}
