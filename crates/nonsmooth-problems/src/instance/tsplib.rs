//! The TSPLIB format (Reinelt, 1991), as far as symmetric instances use it.

use std::ops::Range;

use super::ReadError;
use super::cursor::Cursor;

/// The distance matrix then takes 200 MB.
const MAX_CITIES: usize = 5_000;

type Point = [f64; 2];
type Metric = fn(Point, Point) -> f64;
/// The columns that a matrix format lists for row i of n.
type Layout = fn(usize, usize) -> Range<usize>;

/// What the file has said so far.
#[derive(Default)]
struct Contents {
    cities: Option<usize>,
    /// Holds `None` for explicit weights.
    metric: Option<Option<Metric>>,
    layout: Option<Layout>,
    points: Option<Vec<Point>>,
    weights: Option<Vec<f64>>,
}

/// Returns the number of cities and their full distance matrix.
pub(super) fn parse(text: &str) -> Result<(usize, Vec<f64>), ReadError> {
    let mut file = Cursor::new(text, &[':']);
    let mut contents = Contents::default();
    while file.peek().is_some() {
        let mut line = file.line("a keyword")?;
        let keyword = line.word("a keyword")?;
        if keyword.eq_ignore_ascii_case("EOF") {
            break;
        }
        contents.take(keyword, line, &mut file)?;
    }
    let missing = |what| file.error(format!("the file ends without {what}"));
    let n = contents.cities.ok_or_else(|| missing("a DIMENSION"))?;
    let distances = match contents.metric.ok_or_else(|| missing("an EDGE_WEIGHT_TYPE"))? {
        None => contents.weights.ok_or_else(|| missing("an EDGE_WEIGHT_SECTION"))?,
        Some(metric) => {
            let points = contents.points.ok_or_else(|| missing("a NODE_COORD_SECTION"))?;
            let pairs = (0..n).flat_map(|i| (0..i).map(move |j| (i, j)));
            symmetric(n, pairs.map(|(i, j)| ((i, j), metric(points[i], points[j]))), &file)?
        }
    };
    Ok((n, distances))
}

impl Contents {
    /// Takes in a keyword's value from its `line`, or its section from the `file`.
    fn take(&mut self, word: &str, mut line: Cursor, file: &mut Cursor) -> Result<(), ReadError> {
        let keyword = word.to_ascii_uppercase();
        let too_early = |what| file.error(format!("{what} must come before {keyword}"));
        let cities = || self.cities.ok_or_else(|| too_early("DIMENSION"));
        let repeated = match keyword.as_str() {
            "NAME" | "COMMENT" | "NODE_COORD_TYPE" | "DISPLAY_DATA_TYPE" => return Ok(()),
            "TYPE" => return choose(&mut line, "TYPE", &[("TSP", ())]),
            "DIMENSION" => self.cities.replace(line.integer(3..=MAX_CITIES, &keyword)?).is_some(),
            "EDGE_WEIGHT_TYPE" => {
                self.metric.replace(choose(&mut line, &keyword, METRICS)?).is_some()
            }
            "EDGE_WEIGHT_FORMAT" => {
                std::mem::replace(&mut self.layout, choose(&mut line, &keyword, LAYOUTS)?).is_some()
            }
            "NODE_COORD_SECTION" => self.points.replace(points(cities()?, file)?).is_some(),
            "DISPLAY_DATA_SECTION" => points(cities()?, file).map(|_| false)?,
            "EDGE_WEIGHT_SECTION" => {
                let layout = self.layout.ok_or_else(|| too_early("a matrix EDGE_WEIGHT_FORMAT"))?;
                self.weights.replace(weights(cities()?, layout, file)?).is_some()
            }
            _ if word.parse::<f64>().is_ok() => {
                return Err(line.error("a number stands where a keyword should; check DIMENSION"));
            }
            _ => return Err(line.refuse("the keyword", word, "one for a plain symmetric TSP")),
        };
        if repeated {
            return Err(line.error(format!("{keyword} is given twice")));
        }
        line.finish(&keyword)
    }
}

fn choose<T: Copy>(line: &mut Cursor, what: &str, choices: &[(&str, T)]) -> Result<T, ReadError> {
    let word = line.word(&format!("the value of {what}"))?;
    let choice = choices.iter().find(|(name, _)| name.eq_ignore_ascii_case(word));
    choice.map(|choice| choice.1).ok_or_else(|| {
        let names: Vec<_> = choices.iter().map(|choice| choice.0).collect();
        line.refuse(what, word, &names.join(" or "))
    })
}

fn points(n: usize, file: &mut Cursor) -> Result<Vec<Point>, ReadError> {
    let mut points = vec![None; n];
    for found in 0..n {
        if file.peek().is_none_or(char::is_alphabetic) {
            return Err(file.error(format!("the section ends after {found} of {n} cities")));
        }
        let mut line = file.line("a city")?;
        let city = line.index(n, "the city's number")?;
        let point = [line.number("the x coordinate")?, line.number("the y coordinate")?];
        if points[city].replace(point).is_some() {
            return Err(line.error(format!("city {} is given twice", city + 1)));
        }
        line.finish("the y coordinate")?;
    }
    Ok(points.into_iter().flatten().collect())
}

fn weights(n: usize, layout: Layout, file: &mut Cursor) -> Result<Vec<f64>, ReadError> {
    let listed = file.numbers((0..n).map(|i| layout(i, n).len()).sum(), "an edge weight")?;
    let pairs = || (0..n).flat_map(|i| layout(i, n).map(move |j| (i, j)));
    if listed.len() < n * n {
        return symmetric(n, pairs().zip(listed), file);
    }
    match pairs().find(|(i, j)| listed[i * n + j] != listed[j * n + i]) {
        None => Ok(listed),
        Some((i, j)) => Err(file.error(format!(
            "the matrix that ends here is not symmetric in row {}, column {}",
            i + 1,
            j + 1
        ))),
    }
}

fn symmetric(
    n: usize,
    entries: impl Iterator<Item = ((usize, usize), f64)>,
    file: &Cursor,
) -> Result<Vec<f64>, ReadError> {
    let mut matrix = Vec::new();
    matrix.try_reserve_exact(n * n).map_err(|_| {
        let megabytes = n * n * size_of::<f64>() / 1_000_000;
        file.error(format!("the distances of {n} cities need {megabytes} MB, which is not free"))
    })?;
    matrix.resize(n * n, 0.0);
    for ((i, j), entry) in entries {
        (matrix[i * n + j], matrix[j * n + i]) = (entry, entry);
    }
    Ok(matrix)
}

/// A triangle by columns is the other triangle by rows.
const LAYOUTS: &[(&str, Option<Layout>)] = &[
    ("FUNCTION", None),
    ("FULL_MATRIX", Some(|_, n| 0..n)),
    ("UPPER_ROW", Some(|i, n| i + 1..n)),
    ("LOWER_COL", Some(|i, n| i + 1..n)),
    ("LOWER_ROW", Some(|i, _| 0..i)),
    ("UPPER_COL", Some(|i, _| 0..i)),
    ("UPPER_DIAG_ROW", Some(|i, n| i..n)),
    ("LOWER_DIAG_COL", Some(|i, n| i..n)),
    ("LOWER_DIAG_ROW", Some(|i, _| 0..i + 1)),
    ("UPPER_DIAG_COL", Some(|i, _| 0..i + 1)),
];

const METRICS: &[(&str, Option<Metric>)] = &[
    ("EXPLICIT", None),
    ("EUC_2D", Some(|a, b| (squared_distance(a, b).sqrt() + 0.5).floor())),
    ("CEIL_2D", Some(|a, b| squared_distance(a, b).sqrt().ceil())),
    ("ATT", Some(|a, b| (squared_distance(a, b) / 10.0).sqrt().ceil())),
    ("GEO", Some(geographical)),
];

fn squared_distance(a: Point, b: Point) -> f64 {
    (a[0] - b[0]).powi(2) + (a[1] - b[1]).powi(2)
}

/// Kilometers between latitudes and longitudes that are written as degrees.minutes.
fn geographical(a: Point, b: Point) -> f64 {
    #[expect(clippy::approx_constant, reason = "TSPLIB's distances are defined with these digits")]
    const PI: f64 = 3.141592;
    const EARTH_RADIUS: f64 = 6378.388;
    let radians = |angle: f64| PI * (angle.trunc() + 5.0 * angle.fract() / 3.0) / 180.0;
    let (a, b) = (a.map(radians), b.map(radians));
    let [across, along, sum] = [a[1] - b[1], a[0] - b[0], a[0] + b[0]].map(f64::cos);
    let cosine = 0.5 * ((1.0 + across) * along - (1.0 - across) * sum);
    (EARTH_RADIUS * cosine.clamp(-1.0, 1.0).acos() + 1.0).floor()
}
