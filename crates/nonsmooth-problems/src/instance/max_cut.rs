//! The eigenvalue bound of a max-cut problem.

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::Arc;

use super::cursor::Cursor;
use super::{ReadError, file};
use crate::Problem;
use crate::eigen::largest_eigenpair;

/// The oracle is dense: at this order a call takes 32 MB and 1e10 operations.
const MAX_ORDER: usize = 2_000;

/// A max-cut relaxation in the sparse SDPA format, as in SDPLIB (Borchers, 1999), with up to
/// 2,000 nodes.
///
/// That is the semidefinite program max F₀ • X with diag X = 1: it has one block, c is all ones,
/// and Fₖ is a single 1 at (k, k). Other programs are refused.
#[derive(Clone, Debug)]
pub struct MaxCut {
    name: String,
    nodes: usize,
    /// The lower triangle of F₀, by position in the full matrix.
    entries: Arc<[(usize, f64)]>,
}

impl MaxCut {
    /// Reads a file, whose stem becomes the problem's name.
    ///
    /// # Errors
    ///
    /// As [`parse`](Self::parse), or the file cannot be read.
    pub fn read(path: impl AsRef<Path>) -> Result<Self, ReadError> {
        file::read(path.as_ref(), Self::parse).map(|(instance, name)| Self { name, ..instance })
    }

    /// Parses the text of a sparse SDPA file.
    ///
    /// # Errors
    ///
    /// The text is malformed, cut short or too large, or the program is not a max-cut relaxation.
    pub fn parse(text: &str) -> Result<Self, ReadError> {
        let mut file = Cursor::new(text, &[',', '{', '}', '(', ')', '=']);
        let n = header(&mut file)?;
        let mut entries = BTreeMap::new();
        while file.peek().is_some() {
            let mut line = file.line("an entry")?;
            let matrix = line.integer(0..=n, "the matrix number")?;
            line.integer(1..=1, "the block number")?;
            let (i, j) = (line.index(n, "the row")?, line.index(n, "the column")?);
            let value = line.number("the value")?;
            if matrix > 0 && (i + 1, j + 1, value) != (matrix, matrix, 1.0) {
                let rule = format!("be a single 1 at ({matrix}, {matrix})");
                return Err(line.error(format!("for max-cut, matrix {matrix} must {rule}")));
            }
            if entries.insert((matrix, i.max(j) * n + i.min(j)), value).is_some() {
                let entry = format!("({}, {})", i + 1, j + 1);
                return Err(line.error(format!("entry {entry} of matrix {matrix} is given twice")));
            }
            line.finish("the value")?;
        }
        let constraints = entries.split_off(&(1, 0));
        if let Some(k) = (1..=n).find(|&k| !constraints.contains_key(&(k, (k - 1) * (n + 1)))) {
            return Err(file.error(format!("the file ends without matrix {k} of {n}")));
        }
        let entries = entries.into_iter().map(|((_, place), value)| (place, value)).collect();
        Ok(Self { name: "max-cut".into(), nodes: n, entries })
    }

    /// The minimum over free y of n λmax(F₀ − Diag y) + Σy. A call costs 4n³/3 operations.
    pub fn problem(&self) -> Problem {
        let Self { name, nodes: n, entries } = self.clone();
        Problem::new(name, vec![0.0; n], move |y, g| {
            // The function ignores a common shift of y. Taking it out keeps the matrix small.
            let mean = y.iter().sum::<f64>() / n as f64;
            let mut matrix = vec![0.0; n * n];
            entries.iter().for_each(|&(place, value)| matrix[place] = value);
            matrix.iter_mut().step_by(n + 1).zip(y).for_each(|(entry, y)| *entry -= y - mean);
            let eigenvalue = largest_eigenpair(&mut matrix, g);
            g.iter_mut().for_each(|entry| *entry = 1.0 - n as f64 * *entry * *entry);
            n as f64 * eigenvalue + y.iter().map(|y| y - mean).sum::<f64>()
        })
    }
}

/// Reads up to the first entry, and returns the order of the matrices.
fn header(file: &mut Cursor) -> Result<usize, ReadError> {
    while matches!(file.peek(), Some('"' | '*')) {
        file.line("a comment")?;
    }
    // The format allows a remark after each of these three numbers.
    let mut leading = |range, what| file.line(what)?.integer(range, what);
    let n = leading(1..=MAX_ORDER, "the number of constraints")?;
    leading(1..=1, "for max-cut, the number of blocks")?;
    leading(n..=n, "for max-cut, the block's size")?;
    match file.numbers(n, "an entry of c")?.into_iter().find(|&entry| entry != 1.0) {
        Some(entry) => Err(file.refuse("for max-cut, an entry of c", &entry.to_string(), "1")),
        None => Ok(n),
    }
}
