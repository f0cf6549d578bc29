//! Detects a table's delimiter and header row, and the meaning of each column.
//!
//! A *long* table has a column `anchor` and one row per reading. A *wide* table has separate columns
//! for each anchor.

use std::cmp::Reverse;
use std::path::Path;

use csv::StringRecord;

use crate::anchor_index::AnchorIndex;
use crate::column::{ALL, ANCHOR, Column, DATE, HeaderMatch, Quantity, TIME, normalise};
use crate::dialect::Dialect;
use crate::error::FileError;
use crate::records::WithLine;
use crate::rows::without_formula_guard;

pub(crate) const DELIMITERS: [u8; 4] = *b",;\t|";
/// The number of rows searched for the header. Titles and device settings may stand above it.
const MAX_ROWS_ABOVE_HEADER: usize = 100;
const MAX_COLUMNS: usize = 20_000;
/// Headers of row counters, which are not anchor ids.
const COUNTER_WORDS: [&str; 10] =
    ["", "index", "sample", "seq", "sequence", "n", "no", "nr", "row", "unnamed0"];

/// A known column that was found in a table's header row.
#[derive(Clone, Copy)]
pub(crate) struct FoundColumn {
    pub(crate) column: Column,
    /// The column's index in each row.
    pub(crate) position: usize,
    /// The divisor that converts the column's values to wavewalk's unit, if the header gives a unit.
    pub(crate) divisor: Option<f64>,
}

/// The columns that one kind of table must have, and those that it may have.
#[derive(Clone, Copy)]
pub(crate) struct Schema<'a> {
    pub(crate) required: &'a [Column],
    pub(crate) optional: &'a [Column],
    /// How to read the table if it is wide (has separate columns for each anchor). `None` if it cannot be.
    pub(crate) wide: Option<Wide<'a>>,
    /// Whether a device wrote the table, so that a few of its lines may be damaged.
    pub(crate) is_log: bool,
}

/// How to read a wide table, one that has separate columns for each anchor.
#[derive(Clone, Copy)]
pub(crate) struct Wide<'a> {
    /// The quantities, such as range and RSSI, that each anchor can have a column for. A header that is only
    /// an anchor id means the first of them.
    pub(crate) values: &'a [Column],
    /// The known anchors. Without them, every unrecognised header is an anchor id.
    pub(crate) anchors: Option<&'a AnchorIndex>,
}

/// One anchor's columns in a wide table (a table with separate columns for each anchor).
pub(crate) struct AnchorColumns {
    pub(crate) anchor: String,
    pub(crate) columns: Vec<FoundColumn>,
}

pub(crate) struct Header {
    pub(crate) delimiter: u8,
    /// The line number of the header row, or of the row of units under it if there is one.
    pub(crate) last_line: u64,
    pub(crate) cells: StringRecord,
    pub(crate) columns: Vec<FoundColumn>,
    pub(crate) anchor_columns: Vec<AnchorColumns>,
}

impl Header {
    /// Finds the header: the first row, under any delimiter, that names all the required columns.
    pub(crate) fn find(
        file: &Path,
        text: &str,
        Schema { required, optional, wide, .. }: Schema,
        dialect: Option<&Dialect>,
    ) -> Result<Self, FileError> {
        let has = |record: &StringRecord, column: Column| {
            record.iter().any(|cell| match_cell(column, cell, dialect).is_some())
        };
        let anchor_columns = |record: &StringRecord| {
            // Where any word could be an anchor's id, a column such as `rssi_dbm` shows that the table is
            // long.
            let is_long = |wide: &Wide| {
                let telling = if wide.anchors.is_none() { wide.values } else { &wide.values[..1] };
                [ANCHOR].iter().chain(telling).any(|&column| has(record, column))
            };
            wide.filter(|wide| !is_long(wide)).map_or(Vec::new(), |wide| wide.anchor_columns(record))
        };
        let missing = |record: &StringRecord| -> Vec<_> {
            let per_anchor = wide
                .filter(|_| !anchor_columns(record).is_empty())
                .map_or(Vec::new(), |wide| vec![ANCHOR, wide.values[0]]);
            required
                .iter()
                .filter(|&&column| !per_anchor.contains(&column) && !has(record, column))
                .map(|column| column.name)
                .collect()
        };
        // Of the delimiters that do not occur in the text, try only one: they all parse it alike, and
        // building a CSV parser takes longer than reading a short table.
        let is_used = |delimiter: &u8| text.as_bytes().contains(delimiter);
        let unused = DELIMITERS.into_iter().find(|delimiter| !is_used(delimiter));
        let rows = DELIMITERS
            .into_iter()
            .filter(|delimiter| Some(*delimiter) == unused || is_used(delimiter))
            .flat_map(|delimiter| {
                records(text, delimiter).take(MAX_ROWS_ABOVE_HEADER).map(move |record| (delimiter, record))
            });
        let needed = required.iter().map(|column| column.name).collect::<Vec<_>>().join(",");
        // If the anchors' ids are unknown, any row of words could pass for a header of anchor ids. So a row
        // that has neither the `anchor` column nor the last required column ranks last.
        let best =
            rows.filter(|(_, (record, _))| record.len() <= MAX_COLUMNS).min_by_key(|(_, (record, line))| {
                let anchors = anchor_columns(record).len();
                let is_guess = wide.is_some_and(|wide| wide.anchors.is_none())
                    && !has(record, ANCHOR)
                    && !has(record, required[required.len() - 1]);
                (is_guess, missing(record).len(), anchors > 0, Reverse(anchors), *line)
            });
        let Some((delimiter, (cells, line))) = best else {
            return Err(FileError::new(
                file,
                format!("is empty; it needs the header {needed} and rows under it"),
            ));
        };
        if let missing @ [first, ..] = &missing(&cells)[..] {
            let cause = format!(
                "the header has no column {}; it needs {needed}. If one has another name, give --column {first}=NAME{}",
                missing.join(" or "),
                if missing == [TIME.name] { ", and if the log has no times, give --rate-hz" } else { "" }
            );
            return Err(FileError::at_line(file, line, cause));
        }

        let mut header = Self {
            delimiter,
            last_line: line,
            anchor_columns: anchor_columns(&cells),
            cells,
            columns: Vec::new(),
        };
        for &column in required.iter().chain(optional).chain(required.contains(&TIME).then_some(&DATE)) {
            header.columns.extend(
                locate(column, &header.cells, dialect)
                    .map_err(|cause| FileError::at_line(file, line, cause))?,
            );
        }
        if let Some((record, line)) = records(text, delimiter).find(|&(_, next_line)| next_line > line) {
            header.take_units(&record, line);
        }
        Ok(header)
    }

    /// Takes the columns' units from the row under the header, if that is a row of units such as `s,,m,dBm`.
    fn take_units(&mut self, record: &StringRecord, line: u64) {
        let all = self
            .columns
            .iter_mut()
            .chain(self.anchor_columns.iter_mut().flat_map(|of_anchor| &mut of_anchor.columns));
        let numeric: Vec<_> = all.filter(|found| found.column.quantity != Quantity::Text).collect();
        let cell = |found: &FoundColumn| record.get(found.position).unwrap_or_default();
        let unit = |found: &FoundColumn| found.column.quantity.unit_divisor(cell(found));
        if numeric.iter().any(|found| unit(found).is_some())
            && numeric.iter().all(|found| unit(found).is_some() || normalise(cell(found)).is_empty())
        {
            numeric.into_iter().for_each(|found| found.divisor = unit(found).or(found.divisor));
            self.last_line = line;
        }
    }
}

/// The anchor, quantity and unit that a header cell such as `A0 RSSI (dBm)` names.
struct WideCell<'a> {
    anchor: &'a str,
    column: Column,
    divisor: Option<f64>,
}

impl Wide<'_> {
    /// Groups a header's columns by anchor.
    fn anchor_columns(&self, header: &StringRecord) -> Vec<AnchorColumns> {
        let mut anchor_columns = indexmap::IndexMap::<&str, Vec<FoundColumn>>::new();
        for (position, cell) in header.iter().map(without_formula_guard).enumerate() {
            if let Some(WideCell { anchor, column, divisor }) = self.parse_cell(cell) {
                anchor_columns.entry(anchor).or_default().push(FoundColumn { column, position, divisor });
            }
        }
        anchor_columns.retain(|_, columns| columns.iter().any(|found| found.column == self.values[0]));
        // A row of one cell is more likely a title than an anchor id.
        let is_title = self.anchors.is_none() && header.len() < 2;
        anchor_columns
            .into_iter()
            .filter(|_| !is_title)
            .map(|(anchor, columns)| AnchorColumns { anchor: anchor.into(), columns })
            .collect()
    }

    /// Parses a header cell such as `A0`, `A0 (mm)`, `range_A0` or `A0 RSSI (dBm)`.
    fn parse_cell<'c>(&self, cell: &'c str) -> Option<WideCell<'c>> {
        let is_id = |id: &str| match self.anchors {
            Some(anchors) => anchors.index_of(id).is_some(),
            None => {
                !COUNTER_WORDS.contains(&&*normalise(id))
                    && id.parse::<f64>().is_err()
                    && ALL.iter().all(|column| column.match_header(id).is_none())
            }
        };
        let with_word = |column: &Column| {
            let (rest, unit) =
                column.quantity.split_unit(cell).map_or((cell, None), |(rest, unit)| (rest, Some(unit)));
            let splits =
                rest.match_indices([' ', '_', '-', '.', ':']).map(|(at, _)| (&rest[..at], &rest[at + 1..]));
            let (word, id) = splits.flat_map(|(a, b)| [(a, b), (b, a)]).find(|&(word, id)| {
                column.match_header(word).is_some() && (is_id(id) || self.anchors.is_none())
            })?;
            Some(WideCell {
                anchor: id,
                column: *column,
                divisor: column.match_header(word)?.divisor.or(unit),
            })
        };
        let first = self.values[0];
        let bare = || is_id(cell).then_some(WideCell { anchor: cell, column: first, divisor: None });
        let with_unit = || {
            first.quantity.split_unit(cell).filter(|(id, _)| is_id(id)).map(|(id, unit)| WideCell {
                anchor: id,
                column: first,
                divisor: Some(unit),
            })
        };
        let is_column =
            self.anchors.is_none() && ALL.iter().any(|column| column.match_header(cell).is_some());
        let found = self
            .anchors
            .and_then(|_| bare())
            .or_else(|| self.values.iter().find_map(with_word))
            .or_else(with_unit)
            .or_else(bare);
        found.filter(|_| !is_column)
    }
}

/// Matches a header cell against a column. A header given with `--column` matches only the column that the
/// user named there, and a unit in the header still applies.
fn match_cell(column: Column, cell: &str, dialect: Option<&Dialect>) -> Option<HeaderMatch> {
    let unit = column.quantity.split_unit(cell);
    let mut renamings = dialect.iter().flat_map(|dialect| &dialect.renamings);
    match renamings
        .find(|renaming| renaming.applies_to(cell) || unit.is_some_and(|(name, _)| renaming.applies_to(name)))
    {
        Some(renaming) => column.match_header(&renaming.name).map(|named| HeaderMatch {
            rank: 0,
            divisor: unit.map(|(_, divisor)| divisor).or(named.divisor),
        }),
        None => column.match_header(cell),
    }
}

/// Finds a column's best match in the header. Two equally good matches are an error.
fn locate(
    column: Column,
    header: &StringRecord,
    dialect: Option<&Dialect>,
) -> Result<Option<FoundColumn>, String> {
    let mut named: Vec<_> = header
        .iter()
        .enumerate()
        .filter_map(|(at, cell)| Some((match_cell(column, cell, dialect)?, at)))
        .collect();
    named.sort_by_key(|(matched, _)| matched.rank);
    match named[..] {
        [] => Ok(None),
        [(first, a), (second, b), ..] if first.rank == second.rank => Err(format!(
            "both {:?} and {:?} could be {}; choose with --column, or rename one",
            &header[a], &header[b], column.name
        )),
        [(matched, position), ..] => Ok(Some(FoundColumn { column, position, divisor: matched.divisor })),
    }
}

/// Parses the text as CSV, and gives each record with the line that it starts on.
pub(crate) fn records(text: &str, delimiter: u8) -> impl Iterator<Item = WithLine<StringRecord>> {
    let mut builder = csv::ReaderBuilder::new();
    let reader = builder.has_headers(false).flexible(true).delimiter(delimiter).from_reader(text.as_bytes());
    // Reading valid UTF-8 from memory, with rows of any length, cannot fail.
    reader.into_records().flatten().map(move |record| {
        // The CSV parser puts a record's start at any empty lines before it. Add those to its line number.
        let line = record.position().map_or(0, |start| {
            start.line()
                + text.as_bytes()[start.byte() as usize..].iter().take_while(|&&byte| byte == b'\n').count()
                    as u64
        });
        (record.iter().map(trim_cell).collect(), line)
    })
}

/// Trims a cell. Also strips quotes that the parser kept because a space stood before them.
fn trim_cell(cell: &str) -> &str {
    let trimmed =
        cell.trim_matches(|letter: char| letter.is_whitespace() || matches!(letter, '\u{200b}' | '\u{feff}'));
    let quoted = trimmed.strip_prefix('"').and_then(|rest| rest.strip_suffix('"'));
    quoted.filter(|_| cell.starts_with(' ')).unwrap_or(trimmed)
}
