//! Words and numbers from a text, with the line they stand on.

use std::ops::RangeInclusive;

use super::error::{Cause, ReadError};

/// Sums and squares of such numbers stay finite.
pub(super) const MAX_MAGNITUDE: f64 = 1e100;

pub(super) struct Cursor<'a> {
    rest: &'a str,
    line: usize,
    /// What separates words, besides white space.
    punctuation: &'static [char],
    /// What is said to have ended when words run out.
    scope: &'static str,
}

impl<'a> Cursor<'a> {
    pub(super) fn new(text: &'a str, punctuation: &'static [char]) -> Self {
        // DOS marks the end of a file with Ctrl-Z.
        let rest = text.trim_start_matches('\u{feff}').trim_end().trim_end_matches('\x1a');
        Self { rest: rest.trim_end(), line: 1, punctuation, scope: "file" }
    }

    pub(super) fn error(&self, cause: impl Into<String>) -> ReadError {
        ReadError::new(Cause::Line(self.line, cause.into()))
    }

    /// Moves to the next word, and returns its first character.
    pub(super) fn peek(&mut self) -> Option<char> {
        let start = self.rest.find(|c| !self.separates(c)).unwrap_or(self.rest.len());
        let (skipped, rest) = self.rest.split_at(start);
        self.line += skipped.matches(['\n', '\r']).count() - skipped.matches("\r\n").count();
        self.rest = rest;
        rest.chars().next()
    }

    pub(super) fn word(&mut self, what: &str) -> Result<&'a str, ReadError> {
        if self.peek().is_none() {
            return Err(self.error(format!("the {} ends where {what} should be", self.scope)));
        }
        Ok(self.advance(self.rest.find(|c| self.separates(c))))
    }

    /// The line from the next word on.
    pub(super) fn line(&mut self, what: &str) -> Result<Self, ReadError> {
        if self.peek().is_none() {
            self.word(what)?;
        }
        let rest = self.advance(self.rest.find(['\n', '\r']));
        Ok(Self { rest, scope: "line", ..*self })
    }

    pub(super) fn number(&mut self, what: &str) -> Result<f64, ReadError> {
        let word = self.word(what)?;
        match word.parse::<f64>() {
            Ok(number) if number.abs() <= MAX_MAGNITUDE => Ok(number),
            Ok(_) => Err(self.refuse(what, word, "a number of magnitude at most 1e100")),
            Err(_) => Err(self.refuse(what, word, "a number")),
        }
    }

    /// A number that is not negative.
    pub(super) fn amount(&mut self, what: &str) -> Result<f64, ReadError> {
        let number = self.number(what)?;
        if number < 0.0 {
            return Err(self.refuse(what, &number.to_string(), "at least 0"));
        }
        Ok(number)
    }

    /// The vector grows as numbers are found, so a false `count` costs no memory.
    pub(super) fn numbers(&mut self, count: usize, what: &str) -> Result<Vec<f64>, ReadError> {
        let mut numbers = Vec::new();
        while numbers.len() < count {
            if self.peek().is_none() {
                self.word(&format!("{what} ({} of {count})", numbers.len() + 1))?;
            }
            numbers.push(self.number(what)?);
        }
        Ok(numbers)
    }

    pub(super) fn integer(
        &mut self,
        range: RangeInclusive<usize>,
        what: &str,
    ) -> Result<usize, ReadError> {
        let word = self.word(what)?;
        word.parse().ok().filter(|integer| range.contains(integer)).ok_or_else(|| {
            let rule = match range.into_inner() {
                (least, most) if least == most => least.to_string(),
                (least, most) => format!("a whole number from {least} to {most}"),
            };
            self.refuse(what, word, &rule)
        })
    }

    /// Reads an index from 1 to `count`, and returns it counted from 0.
    pub(super) fn index(&mut self, count: usize, what: &str) -> Result<usize, ReadError> {
        Ok(self.integer(1..=count, what)? - 1)
    }

    /// Checks that nothing follows `last`.
    pub(super) fn finish(mut self, last: &str) -> Result<(), ReadError> {
        let Ok(word) = self.word("") else { return Ok(()) };
        let (scope, word) = (self.scope, quote(word));
        Err(self.error(format!("the {scope} should end after {last}, but goes on with {word}")))
    }

    pub(super) fn refuse(&self, what: &str, word: &str, rule: &str) -> ReadError {
        self.error(format!("{what} is {}, but must be {rule}", quote(word)))
    }

    fn separates(&self, c: char) -> bool {
        c.is_whitespace() || self.punctuation.contains(&c)
    }

    fn advance(&mut self, end: Option<usize>) -> &'a str {
        let (taken, rest) = self.rest.split_at(end.unwrap_or(self.rest.len()));
        self.rest = rest;
        taken
    }
}

/// Keeps a message short and printable, whatever the file holds.
fn quote(word: &str) -> String {
    let shown: String = word.chars().take(30).collect();
    let more = if shown.len() < word.len() { "..." } else { "" };
    format!("`{}{more}`", shown.escape_debug())
}
