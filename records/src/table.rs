//! The one table reader: it finds the delimiter and the header, and gives cells by column.

use std::fmt::Display;
use std::path::Path;

use csv::StringRecord;

use crate::column::{Column, Quantity};
use crate::number::Marks;
use crate::rows::without_formula_guard;
use crate::{FileError, read_text};

const DELIMITERS: [u8; 4] = *b",;\t|";
/// Titles and device settings may stand above the header.
const MOST_ROWS_ABOVE_HEADER: usize = 100;
const SUMMARY_WORDS: [&str; 14] = [
    "total", "totals", "sum", "mean", "average", "avg", "median", "min", "minimum", "max", "maximum", "std",
    "stdev", "count",
];
const NO_VALUE_WORDS: [&str; 8] = ["", "nan", "na", "n/a", "#n/a", "null", "none", "-"];

/// Where a column is, and what its cells are divided by.
#[derive(Clone, Copy)]
struct Found {
    column: Column,
    position: usize,
    per_own_unit: f64,
}

pub(crate) struct Table<'a> {
    file: &'a Path,
    columns: Vec<Found>,
    records: Vec<(u64, StringRecord)>,
    marks: Marks,
    header: StringRecord,
}

impl<'a> Table<'a> {
    /// Reads a table with at least one row. Columns that are not asked for are ignored.
    pub(crate) fn read(
        file: &'a Path,
        required: &[Column],
        optional: &[Column],
        warnings: &mut Vec<String>,
    ) -> Result<Self, FileError> {
        let text = read_text(file, warnings)?;
        let (delimiter, header_line, header) = find_header(file, &text, required)?;
        let mut columns = Vec::new();
        for &column in required.iter().chain(optional) {
            columns.extend(
                locate(column, &header).map_err(|cause| FileError::at_line(file, header_line, cause))?,
            );
        }

        let is_data = |record: &StringRecord| record.iter().any(|cell| !cell.is_empty()) && *record != header;
        let mut records: Vec<_> = records(&text, delimiter)
            .filter(|(line, record)| *line > header_line && is_data(record))
            .collect();
        let summaries = records.iter().rev().take_while(|(_, record)| is_summary(record)).count();
        if let Some((line, _)) = records.split_off(records.len() - summaries).first() {
            let cause = format!("left out the summary rows from here on ({summaries})");
            warnings.push(FileError::at_line(file, *line, cause).to_string());
        }
        if records.is_empty() {
            return Err(FileError::at_line(file, header_line, "there are no rows under the header"));
        }
        for (line, record) in &records {
            check_shape(record, &header).map_err(|cause| FileError::at_line(file, *line, cause))?;
        }

        let numeric = || columns.iter().filter(|found| found.column.quantity != Quantity::Text);
        let cells =
            records.iter().flat_map(|(_, record)| numeric().filter_map(|found| record.get(found.position)));
        let marks = Marks::of(cells, delimiter);
        Ok(Self { file, columns, records, marks, header })
    }

    pub(crate) fn rows(&self) -> impl Iterator<Item = Row<'_>> {
        self.records.iter().map(|(line, record)| Row { table: self, record, line: *line })
    }

    /// The position and the name of each column that was not asked for.
    pub(crate) fn other_columns(&self) -> impl Iterator<Item = (usize, &str)> {
        let is_other = |own: &(usize, &str)| {
            !own.1.is_empty() && self.columns.iter().all(|found| found.position != own.0)
        };
        self.header.iter().map(without_formula_guard).enumerate().filter(is_other)
    }

    pub(crate) fn has(&self, column: Column) -> bool {
        self.columns.iter().any(|found| found.column == column)
    }
}

pub(crate) struct Row<'a> {
    table: &'a Table<'a>,
    record: &'a StringRecord,
    pub(crate) line: u64,
}

impl<'a> Row<'a> {
    pub(crate) fn error(&self, cause: impl Display) -> FileError {
        FileError::at_line(self.table.file, self.line, cause)
    }

    fn cell(&self, column: Column) -> (&'a str, f64) {
        let found = self.table.columns.iter().find(|found| found.column == column);
        found.map_or(("", 1.0), |found| (self.record.get(found.position).unwrap_or(""), found.per_own_unit))
    }

    pub(crate) fn text(&self, column: Column) -> Result<&'a str, FileError> {
        self.optional_text(column).ok_or_else(|| self.error(format!("{} is empty", column.name)))
    }

    pub(crate) fn optional_text(&self, column: Column) -> Option<&'a str> {
        Some(without_formula_guard(self.cell(column).0)).filter(|text| !text.is_empty())
    }

    pub(crate) fn number(&self, column: Column) -> Result<f64, FileError> {
        self.optional_number(column)?.ok_or_else(|| match self.cell(column).0 {
            "" => self.error(format!("{} is empty", column.name)),
            cell => self.error(format!("{}: {cell:?} is not a number", column.name)),
        })
    }

    /// Nothing for a column that is absent, or a cell that is empty or says that there is no value.
    pub(crate) fn optional_number(&self, column: Column) -> Result<Option<f64>, FileError> {
        self.parse(self.cell(column), column.name, if column.quantity == Quantity::Time { 1e19 } else { 1e8 })
    }

    pub(crate) fn text_at(&self, position: usize) -> &'a str {
        without_formula_guard(self.record.get(position).unwrap_or(""))
    }

    pub(crate) fn number_at(&self, position: usize, name: &str) -> Result<Option<f64>, FileError> {
        self.parse((self.text_at(position), 1.0), name, 1e8)
    }

    fn parse(
        &self,
        (cell, per_own_unit): (&str, f64),
        name: &str,
        largest: f64,
    ) -> Result<Option<f64>, FileError> {
        if NO_VALUE_WORDS.iter().any(|word| cell.eq_ignore_ascii_case(word)) {
            return Ok(None);
        }
        let in_column = |cause: String| self.error(format!("{name}: {cause}"));
        let number = self.table.marks.parse(cell).map_err(in_column)? / per_own_unit;
        if number.abs() <= largest {
            Ok(Some(number))
        } else {
            Err(in_column(format!("{cell} is out of range")))
        }
    }
}

/// Each record with the line that it starts on.
fn records(text: &str, delimiter: u8) -> impl Iterator<Item = (u64, StringRecord)> {
    let mut builder = csv::ReaderBuilder::new();
    let reader = builder.has_headers(false).flexible(true).delimiter(delimiter).from_reader(text.as_bytes());
    // Reading valid UTF-8 from memory, with rows of any length, cannot fail.
    reader.into_records().flatten().map(move |record| {
        // A record's position is that of the empty lines before it.
        let line = record.position().map_or(0, |start| {
            start.line()
                + text.as_bytes()[start.byte() as usize..].iter().take_while(|&&byte| byte == b'\n').count()
                    as u64
        });
        (line, record.iter().map(tidy).collect())
    })
}

/// Trims a cell. A space before an opening quote hides the quotes from the parser.
fn tidy(cell: &str) -> &str {
    let trimmed =
        cell.trim_matches(|letter: char| letter.is_whitespace() || matches!(letter, '\u{200b}' | '\u{feff}'));
    let quoted = trimmed.strip_prefix('"').and_then(|rest| rest.strip_suffix('"'));
    quoted.filter(|_| cell.starts_with(' ')).unwrap_or(trimmed)
}

/// The first row, under any delimiter, that names all the required columns.
fn find_header(file: &Path, text: &str, required: &[Column]) -> Result<(u8, u64, StringRecord), FileError> {
    let missing = |record: &StringRecord| -> Vec<_> {
        let absent =
            required.iter().filter(|column| record.iter().all(|cell| column.named_by(cell).is_none()));
        absent.map(|column| column.name).collect()
    };
    let rows = DELIMITERS.into_iter().flat_map(|delimiter| {
        records(text, delimiter)
            .take(MOST_ROWS_ABOVE_HEADER)
            .map(move |(line, record)| (delimiter, line, record))
    });
    let needed = required.iter().map(|column| column.name).collect::<Vec<_>>().join(",");
    match rows.min_by_key(|(_, line, record)| (missing(record).len(), *line)) {
        None => {
            Err(FileError::new(file, format!("is empty; it needs the header {needed} and rows under it")))
        }
        Some(best) if missing(&best.2).is_empty() => Ok(best),
        Some((_, line, record)) => {
            let cause =
                format!("the header has no column {}; it needs {needed}", missing(&record).join(" or "));
            Err(FileError::at_line(file, line, cause))
        }
    }
}

fn locate(column: Column, header: &StringRecord) -> Result<Option<Found>, String> {
    let mut named: Vec<_> =
        header.iter().enumerate().filter_map(|(at, cell)| Some((column.named_by(cell)?, at))).collect();
    named.sort_by_key(|(naming, _)| naming.rank);
    match named[..] {
        [] => Ok(None),
        [(first, a), (second, b), ..] if first.rank == second.rank => Err(format!(
            "both {:?} and {:?} could be {}; remove or rename one",
            &header[a], &header[b], column.name
        )),
        [(naming, position), ..] => Ok(Some(Found { column, position, per_own_unit: naming.per_own_unit })),
    }
}

fn is_summary(record: &StringRecord) -> bool {
    let label = record.iter().find(|cell| !cell.is_empty()).unwrap_or_default().trim_end_matches([':', '.']);
    // A label such as "Distance Mean" has one figure beside it.
    let is_short = record.iter().filter(|cell| !cell.is_empty()).count() <= 2;
    let key = if is_short { label.rsplit(' ').next().unwrap_or(label) } else { label };
    SUMMARY_WORDS.iter().any(|word| key.eq_ignore_ascii_case(word))
}

fn check_shape(record: &StringRecord, header: &StringRecord) -> Result<(), String> {
    if record.iter().skip(header.len()).any(|cell| !cell.is_empty()) {
        let counts = format!("the row has {} cells and the header {}", record.len(), header.len());
        return Err(format!("{counts}; is a decimal comma or a name with a comma unquoted?"));
    }
    // An open quote swallows the rows after it.
    let has_rows_inside = |cell: &str| {
        cell.lines()
            .skip(1)
            .any(|line| line.bytes().filter(|byte| DELIMITERS.contains(byte)).count() + 1 >= header.len())
    };
    if record.iter().any(has_rows_inside) {
        return Err("a quote opens here and does not close on its line".into());
    }
    Ok(())
}
