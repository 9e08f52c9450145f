//! The order in which the unknowns of a saddle-point system are eliminated.
//!
//! Columns go first, which leaves the normal equations and is the stable way. Their rows follow in the approximate minimum
//! degree order of Amestoy, Davis and Duff (1996). A column that would make those dense waits until its rows are gone.

use super::SparseRows;

/// A column with up to this many entries never waits.
const SHORT_COLUMN: usize = 40;

/// A row goes last if it has more than this many times √n entries, or than half of n. The first is the ordering's own rule.
const LONG_ROW: f64 = 10.0;

/// The ordering holds each edge of its graph about so many times.
const COPIES: f64 = 5.0;

/// The columns and the rows, which are numbered after them. Those from the column `curved` on have to wait. The error
/// is how many numbers it takes to find that order, if those are more than the `most`.
pub(super) fn elimination_order(
    matrix: &SparseRows,
    curved: usize,
    most: f64,
) -> Result<Vec<usize>, f64> {
    let (rows, columns) = (matrix.rows(), matrix.columns());
    let entries = || (0..rows).flat_map(|i| matrix.row(i).map(move |(j, a)| (j, i, a)));
    let by_column = SparseRows::from_entries((columns, rows), entries);
    let longest = longest_early_column(&by_column, curved);
    let (late, mut order): (Vec<_>, Vec<_>) =
        (0..columns).partition(|&j| j >= curved || by_column.row(j).len() > longest);
    let mut is_early = vec![true; columns];
    late.iter().for_each(|&j| is_early[j] = false);

    let widest = (LONG_ROW * (columns as f64).sqrt()).min(0.5 * columns as f64) as usize;
    let is_long = |i: usize| matrix.row(i).filter(|entry| is_early[entry.0]).count() > widest;
    let is_long: Vec<bool> = (0..rows).map(is_long).collect();
    let short = |i: usize| if is_long[i] { None } else { Some(i) };
    let entries = || entries().filter(|entry| !is_long[entry.1]);
    let by_column_short = SparseRows::from_entries((columns, rows), entries);
    let early = (0..columns).filter(|&j| is_early[j]);
    let edges: f64 = early.map(|j| (by_column_short.row(j).len() as f64).powi(2)).sum();
    let numbers = COPIES * edges.min((rows as f64).powi(2));
    if numbers > most {
        return Err(numbers);
    }
    let nodes =
        minimum_degree(rows + late.len(), |node, neighbours| match node.checked_sub(rows) {
            Some(k) => neighbours.extend(by_column_short.row(late[k]).map(|entry| entry.0)),
            None => {
                let early = short(node).into_iter().flat_map(|i| matrix.row(i));
                for (j, _) in early.filter(|entry| is_early[entry.0]) {
                    neighbours.extend(by_column_short.row(j).map(|entry| entry.0));
                }
            }
        });

    let mut waiting: Vec<usize> = (0..columns).map(|j| by_column.row(j).len()).collect();
    order.extend(late.iter().filter(|&&j| waiting[j] == 0));
    let first = nodes.into_iter().filter(|&node| node < rows).filter_map(short);
    for i in first.chain((0..rows).filter(|&i| is_long[i])) {
        order.push(columns + i);
        for (j, _) in matrix.row(i).filter(|entry| !is_early[entry.0]) {
            waiting[j] -= 1;
            order.extend((waiting[j] == 0).then_some(j));
        }
    }
    Ok(order)
}

/// A column that goes first makes a dense block of its rows, and those that wait make one among themselves. This is the
/// length that keeps the two least, if that halves them.
fn longest_early_column(by_column: &SparseRows, curved: usize) -> usize {
    let mut lengths: Vec<usize> = (0..curved).map(|j| by_column.row(j).len()).chain([0]).collect();
    lengths.sort_unstable_by(|a, b| b.cmp(a));
    let size = |&(waiting, length): &(usize, usize)| waiting + length.max(SHORT_COLUMN);
    match lengths.iter().copied().enumerate().min_by_key(size) {
        Some(best) if 2 * size(&best) < lengths[0] => best.1.max(SHORT_COLUMN),
        _ => usize::MAX,
    }
}

/// Orders the graph of so many `nodes`. `list` adds the neighbours of one, in any order, and at least one end of each edge has to.
fn minimum_degree(nodes: usize, list: impl Fn(usize, &mut Vec<usize>)) -> Vec<usize> {
    let (mut starts, mut edges, mut neighbours) = (vec![0], Vec::new(), Vec::new());
    let mut seen_from = vec![usize::MAX; nodes];
    for node in 0..nodes {
        neighbours.push(node);
        list(node, &mut neighbours);
        neighbours.retain(|&other| std::mem::replace(&mut seen_from[other], node) != node);
        neighbours.sort_unstable();
        edges.append(&mut neighbours);
        starts.push(edges.len());
    }
    amd::order(nodes, &starts, &edges, &amd::Control::default())
        .map_or_else(|_| (0..nodes).collect(), |found| found.0)
}
