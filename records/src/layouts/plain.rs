//! Tables with spaces between their cells, and tables without a header.

use super::rewritten::{Rewritten, numbered_lines};
use crate::column::{Column, Quantity, TAG, TIME};
use crate::header::Schema;

fn words(line: &str) -> Vec<&str> {
    let mut words = Vec::<&str>::new();
    for word in line.trim_start_matches(['#', '%']).split_whitespace() {
        // A unit in brackets belongs to the word before it.
        match words.last_mut().filter(|_| word.starts_with(['(', '['])) {
            Some(last) => {
                let offset = |part: &str| part.as_ptr() as usize - line.as_ptr() as usize;
                *last = &line[offset(last)..offset(word) + word.len()];
            }
            None => words.push(word),
        }
    }
    words.into_iter().map(|word| word.trim_matches(['"', ','])).collect()
}

/// A table whose cells are separated by runs of spaces. Its header may be a comment, as NumPy writes it.
pub(super) fn spaced(text: &str, _: Schema) -> Option<Rewritten> {
    let mut lines = numbered_lines(text);
    let (first, number) = lines.next()?;
    let mut table = Rewritten::new(&words(first));
    table.lines[0] = number;
    lines.for_each(|(line, number)| table.push(&words(line), number));
    Some(table)
}

/// A table without a header, whose columns must be the documented ones in their order, with or without the
/// tag.
pub(super) fn headerless(text: &str, schema: Schema) -> Option<Rewritten> {
    let lines = numbered_lines(text).filter(|(line, _)| !line.starts_with('#'));
    let (first, _) = lines.clone().next()?;
    let delimiter = ['\t', ';', ',', '|'].into_iter().find(|&delimiter| first.contains(delimiter));
    let cells_of = |line| match delimiter {
        Some(delimiter) => str::split(line, delimiter).map(|cell| cell.trim().trim_matches('"')).collect(),
        None => words(line),
    };
    let cells: Vec<_> = cells_of(first);
    let is_number = |cell: &str| cell.replace(',', ".").parse::<f64>().is_ok();
    let suits = |columns: &Vec<Column>| {
        columns.len() == cells.len()
            && columns
                .iter()
                .zip(&cells)
                .all(|(column, cell)| column.quantity == Quantity::Text || is_number(cell))
    };
    let (required, mut with_tag) = (schema.required.to_vec(), schema.required.to_vec());
    // A number in the tag's place is more likely a value of some other layout.
    if schema.optional.contains(&TAG)
        && required[0] == TIME
        && cells.get(1).is_some_and(|cell| !is_number(cell))
    {
        with_tag.insert(1, TAG);
    }
    let columns = [required, with_tag].into_iter().find(suits)?;
    let names: Vec<_> = columns.iter().map(|column| column.name).collect();
    // The time's header gives no unit here, so that Unix times and --time-unit apply.
    let mut table = Rewritten::new(&names.iter().map(|name| name.trim_end_matches("_s")).collect::<Vec<_>>());
    lines.for_each(|(line, number)| table.push(&cells_of(line), number));
    table.assumption = Some(format!("has no header, and was read as {}", names.join(",")));
    Some(table)
}
