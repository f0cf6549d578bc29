//! The tolerant CSV reader under every kind of table. It gives each row's cells by column, in
//! wavewalk's units.

use std::collections::{HashMap, HashSet};
use std::fmt::Display;
use std::path::Path;

use csv::StringRecord;

use crate::column::{ANCHOR, Column, DATE, Quantity, ROUND, TAG, TIME};
use crate::date;
use crate::error::FileError;
use crate::header::{AnchorColumns, DELIMITERS, FoundColumn, Header, Schema, records};
use crate::layouts;
use crate::number::DecimalMarks;
use crate::records::WithLine;
use crate::rows::without_formula_guard;
use crate::text::Reader;
use crate::units::LengthUnit;

/// The labels of a spreadsheet's summary rows.
const SUMMARY_WORDS: [&str; 15] = [
    "total", "totals", "subtotal", "sum", "mean", "average", "avg", "median", "min", "minimum", "max",
    "maximum", "std", "stdev", "count",
];
/// The spellings of a missing value.
const NO_VALUE_WORDS: [&str; 8] = ["", "nan", "na", "n/a", "#n/a", "null", "none", "-"];
/// A log is refused if more than this fraction of its rows cannot be read.
const MAX_DAMAGED_FRACTION: f64 = 0.1;

pub(crate) struct Table<'a> {
    file: &'a Path,
    columns: Vec<FoundColumn>,
    /// Each anchor's columns in a wide table (separate columns per anchor). Empty for any other table.
    anchor_columns: Vec<AnchorColumns>,
    records: Vec<WithLine<StringRecord>>,
    marks: DecimalMarks,
    header: StringRecord,
    /// The errors of a log's lines that were left out before their cells were read.
    damaged: Vec<FileError>,
    /// Whether the times are dates, or their unit is known and not just assumed.
    pub(crate) has_time_unit: bool,
}

impl<'a> Table<'a> {
    /// Reads a long table (one record per row), which must have at least one row. Columns that are neither
    /// `required` nor `optional` are ignored.
    pub(crate) fn read(
        file: &'a Path,
        required: &[Column],
        optional: &[Column],
        reader: &mut Reader,
    ) -> Result<Self, FileError> {
        Self::read_schema(file, Schema { required, optional, wide: None, is_log: false }, reader)
    }

    /// As [`Table::read`], for a device's log. Its rows must be taken with [`Table::read_log`].
    pub(crate) fn open_log(
        file: &'a Path,
        required: &[Column],
        optional: &[Column],
        reader: &mut Reader,
    ) -> Result<Self, FileError> {
        Self::read_schema(file, Schema { required, optional, wide: None, is_log: true }, reader)
    }

    /// Reads a table that may be wide (separate columns for each anchor). [`Table::rows`] then splits each
    /// row into one per anchor that has a value.
    pub(crate) fn read_schema(
        file: &'a Path,
        schema: Schema,
        reader: &mut Reader,
    ) -> Result<Self, FileError> {
        let text = reader.text(file)?;
        let (header, rewritten) = layouts::find(file, &text, schema, reader)?;
        let text = rewritten.as_ref().map_or(&text, |rewritten| &rewritten.text);
        let line_in_file = |line: u64| {
            rewritten
                .as_ref()
                .and_then(|rewritten| rewritten.lines.get(line as usize - 1))
                .map_or(line, |&line| line)
        };
        let is_data =
            |record: &StringRecord| record.iter().any(|cell| !cell.is_empty()) && *record != header.cells;
        let mut records: Vec<_> = records(text, header.delimiter)
            .filter(|(record, line)| *line > header.last_line && is_data(record))
            .map(|(record, line)| (record, line_in_file(line)))
            .collect();
        // Drop comment lines: a first cell that starts with #, and no other cell.
        records.retain(|(record, _)| {
            !record[0].starts_with('#') || record.iter().skip(1).any(|cell| !cell.is_empty())
        });
        let needed: Vec<_> =
            header.columns.iter().filter(|found| schema.required.contains(&found.column)).copied().collect();
        let summaries = take_summaries(&mut records, &needed);
        if let Some(&line) = summaries.first() {
            reader.warn(FileError::at_line(
                file,
                line,
                format!("left out the summary rows from here on ({})", summaries.len()),
            ));
        }
        if records.is_empty() {
            return Err(FileError::at_line(file, header.last_line, "there are no rows under the header"));
        }
        let unread = rewritten.iter().flat_map(|rewritten| &rewritten.damaged);
        let mut damaged: Vec<_> =
            unread.map(|&line| FileError::at_line(file, line, "the line is cut or garbled")).collect();
        for (record, line) in &records {
            check_quotes(record, &header.cells).map_err(|cause| FileError::at_line(file, *line, cause))?;
        }
        records.retain(|(record, line)| {
            let shape = check_cell_count(record, &header.cells);
            shape.map_err(|cause| damaged.push(FileError::at_line(file, *line, cause))).is_ok()
        });
        if let Some(first) = damaged.first().filter(|_| !schema.is_log || records.is_empty()) {
            return Err(first.clone());
        }

        let Header { mut columns, anchor_columns, cells: header, delimiter, .. } = header;
        let is_filled = |found: &FoundColumn| {
            records.iter().any(|(record, _)| record.get(found.position).is_some_and(|cell| !cell.is_empty()))
        };
        columns.retain(|found| {
            schema.required.contains(&found.column)
                || found.column.quantity != Quantity::Text
                || is_filled(found)
        });
        let all = columns.iter().chain(anchor_columns.iter().flat_map(|of_anchor| &of_anchor.columns));
        let numeric: Vec<_> =
            all.filter(|found| found.column.quantity != Quantity::Text).map(|found| found.position).collect();
        let cells = records
            .iter()
            .flat_map(|(record, _)| numeric.iter().filter_map(|&position| record.get(position)));
        let marks = DecimalMarks::detect(cells.filter(|cell| !cell.contains(':')), delimiter);
        let mut table =
            Self { file, columns, anchor_columns, records, marks, header, damaged, has_time_unit: true };
        match reader.units().rate_hz.filter(|_| schema.required.contains(&TIME) && !table.has(TIME)) {
            Some(rate_hz) => table.add_times(rate_hz),
            None => table.resolve_times(reader.units().times.map(|unit| unit.0))?,
        }
        Ok(table)
    }

    /// Gives a log without times a column of them, from the number of each row's round. Where the log does
    /// not number them, a tag's round ends when one of its anchors repeats.
    fn add_times(&mut self, rate_hz: f64) {
        let position_of =
            |column| self.columns.iter().find(|found| found.column == column).map(|found| found.position);
        let [round, tag, anchor] = [ROUND, TAG, ANCHOR].map(position_of);
        let mut tags = HashMap::<String, (u64, HashSet<String>)>::new();
        let position = self.header.len();
        for (record, _) in &mut self.records {
            let cell = |position: Option<usize>| {
                position.and_then(|at| record.get(at)).unwrap_or_default().to_owned()
            };
            let (count, heard) = tags.entry(cell(tag)).or_default();
            if !heard.insert(cell(anchor)) {
                (*count, *heard) = (*count + 1, HashSet::from([cell(anchor)]));
            }
            let number = if round.is_some() { cell(round) } else { count.to_string() };
            *record = record.iter().chain(std::iter::repeat("")).take(position).chain([&*number]).collect();
        }
        self.columns.push(FoundColumn { column: TIME, position, divisor: Some(rate_hz) });
    }

    /// Reads these columns in the unit that the user gave, if any, whatever their headers say.
    pub(crate) fn with_unit(mut self, columns: &[Column], unit: Option<LengthUnit>) -> Self {
        let of_anchors = self.anchor_columns.iter_mut().flat_map(|of_anchor| &mut of_anchor.columns);
        for found in self.columns.iter_mut().chain(of_anchors).filter(|found| columns.contains(&found.column))
        {
            found.divisor = unit.map(|unit| unit.per_metre).or(found.divisor);
        }
        self
    }

    /// Passes each row of a log to `take`. A row that it refuses costs that row and a warning, as devices
    /// print stray lines and are switched off in the middle of one. Many such rows refuse the file.
    pub(crate) fn read_log<'t>(
        &'t self,
        reader: &mut Reader,
        mut take: impl FnMut(&Row<'t>) -> Result<(), FileError>,
    ) -> Result<(), FileError> {
        let (mut first, mut damaged, mut rows) = (self.damaged.first().cloned(), self.damaged.len(), 0);
        for row in self.rows() {
            rows += 1;
            if let Err(error) = take(&row) {
                first.get_or_insert(error);
                damaged += 1;
            }
        }
        let Some(first) = first else { return Ok(()) };
        let others = match damaged - 1 {
            0 => String::new(),
            count => format!(" and {count} more"),
        };
        if damaged as f64 > MAX_DAMAGED_FRACTION * (rows + self.damaged.len()) as f64 {
            return Err(if damaged == 1 {
                first
            } else {
                first.and(format!("this row{others} cannot be read"))
            });
        }
        reader.warn(first.and(format!("left out this row{others}")));
        Ok(())
    }

    /// Infers the unit of Unix timestamps from their size, and refuses times of day that pass midnight
    /// without a date.
    fn resolve_times(&mut self, given_divisor: Option<f64>) -> Result<(), FileError> {
        let Some(time_column) = self.columns.iter().position(|found| found.column == TIME) else {
            return Ok(());
        };
        let FoundColumn { position, divisor, .. } = self.columns[time_column];
        let divisor = divisor.or(given_divisor);
        self.columns[time_column].divisor = divisor;
        let starts_as_time = |(record, _): &&WithLine<StringRecord>| {
            record.get(position).is_some_and(|cell| cell.starts_with(|first: char| first.is_ascii_digit()))
        };
        let later_half = &self.records[self.records.len() / 2..];
        let (middle, line) = later_half.iter().find(starts_as_time).unwrap_or(&later_half[0]);
        let cell = middle.get(position).unwrap_or_default();
        if let Some(count) = self
            .marks
            .parse(cell, 1.0)
            .ok()
            .filter(|count| count.is_finite() && divisor.unwrap_or(1.0) == 1.0)
        {
            let cause = || {
                format!(
                    "the time {cell} is too large for seconds, and is no date in ms, µs or ns; give its unit, as in --column time_ns=HEADER"
                )
            };
            let decimals =
                date::epoch_decimals(count).ok_or_else(|| FileError::at_line(self.file, *line, cause()))?;
            self.has_time_unit = divisor.is_some() || count >= 1e9;
            self.columns[time_column].divisor = Some(10_f64.powi(decimals));
        } else if cell.contains(':') {
            let within = |hours: std::ops::Range<f64>| {
                self.rows()
                    .find(|row| row.number(TIME).is_ok_and(|time_s| hours.contains(&(time_s / 3600.0))))
            };
            if let Some((row, _)) = within(0.0..0.5).zip(within(23.5..24.0)) {
                return Err(row.error("the times of day pass midnight; add a column date"));
            }
        }
        Ok(())
    }

    pub(crate) fn rows(&self) -> impl Iterator<Item = Row<'_>> {
        self.records.iter().flat_map(move |(record, line)| {
            let row = move |of_anchor| Row { table: self, record, of_anchor, line: *line };
            let has_value =
                |found: &FoundColumn| !is_no_value(record.get(found.position).unwrap_or_default());
            let of_anchors =
                self.anchor_columns.iter().filter(move |of_anchor| of_anchor.columns.iter().any(has_value));
            self.anchor_columns.is_empty().then(|| row(None)).into_iter().chain(of_anchors.map(Some).map(row))
        })
    }

    /// The index and the header of each column that is neither a required nor an optional one.
    pub(crate) fn other_columns(&self) -> impl Iterator<Item = (usize, &str)> {
        let is_other = |&(index, name): &(usize, &str)| {
            !name.is_empty() && self.columns.iter().all(|found| found.position != index)
        };
        self.header.iter().map(without_formula_guard).enumerate().filter(is_other)
    }

    pub(crate) fn has(&self, column: Column) -> bool {
        self.columns
            .iter()
            .chain(self.anchor_columns.iter().flat_map(|of_anchor| &of_anchor.columns))
            .any(|found| found.column == column)
    }
}

/// The text of a cell, and the divisor that converts it to wavewalk's unit.
#[derive(Clone, Copy)]
struct Cell<'a> {
    text: &'a str,
    divisor: f64,
}

/// One record: a row of the table or, if each anchor has its own columns, one anchor's part of a row.
pub(crate) struct Row<'a> {
    table: &'a Table<'a>,
    record: &'a StringRecord,
    of_anchor: Option<&'a AnchorColumns>,
    pub(crate) line: u64,
}

impl<'a> Row<'a> {
    pub(crate) fn error(&self, cause: impl Display) -> FileError {
        FileError::at_line(self.table.file, self.line, cause)
    }

    fn cell(&self, column: Column) -> Cell<'a> {
        if let Some(of_anchor) = self.of_anchor.filter(|_| column == ANCHOR) {
            return Cell { text: &of_anchor.anchor, divisor: 1.0 };
        }
        let found = self
            .of_anchor
            .iter()
            .flat_map(|of_anchor| &of_anchor.columns)
            .chain(&self.table.columns)
            .find(|found| found.column == column);
        found.map_or(Cell { text: "", divisor: 1.0 }, |found| Cell {
            text: self.record.get(found.position).unwrap_or(""),
            divisor: found.divisor.unwrap_or(1.0),
        })
    }

    /// Whether the row has a cell for the column, and the cell is empty.
    pub(crate) fn is_left_empty(&self, column: Column) -> bool {
        self.table
            .columns
            .iter()
            .any(|found| found.column == column && self.record.get(found.position) == Some(""))
    }

    pub(crate) fn text(&self, column: Column) -> Result<&'a str, FileError> {
        self.optional_text(column).ok_or_else(|| self.error(format!("{} is empty", column.name)))
    }

    pub(crate) fn optional_text(&self, column: Column) -> Option<&'a str> {
        Some(without_formula_guard(self.cell(column).text)).filter(|text| !text.is_empty())
    }

    pub(crate) fn number(&self, column: Column) -> Result<f64, FileError> {
        self.optional_number(column)?.ok_or_else(|| match self.cell(column).text {
            "" => self.error(format!("{} is empty", column.name)),
            cell => self.error(format!("{}: {cell:?} is not a number", column.name)),
        })
    }

    /// The number in a column. `None` if the column is absent, or the cell is empty or spells a missing
    /// value.
    pub(crate) fn optional_number(&self, column: Column) -> Result<Option<f64>, FileError> {
        self.parse(self.cell(column), column.name, column.quantity)
    }

    pub(crate) fn text_at(&self, position: usize) -> &'a str {
        without_formula_guard(self.record.get(position).unwrap_or(""))
    }

    /// The power in dBm in one of the [`Table::other_columns`].
    pub(crate) fn number_at(&self, position: usize, name: &str) -> Result<Option<f64>, FileError> {
        self.parse(Cell { text: self.text_at(position), divisor: 1.0 }, name, Quantity::Power)
    }

    /// Parses a plain number, a number followed by a unit, or, in a time column, a date.
    fn parse(
        &self,
        Cell { text: cell, divisor }: Cell,
        name: &str,
        quantity: Quantity,
    ) -> Result<Option<f64>, FileError> {
        if is_no_value(cell) {
            return Ok(None);
        }
        let in_column = |cause: String| self.error(format!("{name}: {cause}"));
        let with_unit = || {
            let (digits, unit) =
                cell.split_at(cell.find(|letter: char| letter.is_alphabetic() || letter == '°')?);
            self.table.marks.parse(digits.trim_end(), quantity.unit_divisor(unit)?).ok()
        };
        let as_date = || {
            date::parse_seconds(cell)
                .filter(|&time_s| time_s >= 86_400.0)
                .or_else(|| date::parse_seconds(format!("{} {cell}", self.cell(DATE).text).trim_start()))
        };
        let number = self.table.marks.parse(cell, divisor).or_else(|cause| match quantity {
            Quantity::Time
                if cell.contains([':', '/']) && cell.starts_with(|first: char| first.is_ascii_digit()) =>
            {
                as_date().ok_or(format!("{cell:?} is no sure date; write it as 2024-08-15 09:34:02.145"))
            }
            _ => with_unit().ok_or(cause),
        });
        let number = number.map_err(in_column)?;
        if number.abs() <= if quantity == Quantity::Time { 1e10 } else { 1e8 } {
            Ok(Some(number))
        } else {
            Err(in_column(format!("{cell} is out of range")))
        }
    }
}

fn is_no_value(cell: &str) -> bool {
    NO_VALUE_WORDS.iter().any(|word| cell.eq_ignore_ascii_case(word))
}

/// Removes summary rows such as "Mean" and "Total", and returns their lines.
///
/// A word such as "Max" may also be a tag's name. So a row with all its required cells counts as a summary
/// only if it is at the end of the table and no other row starts with the same word.
fn take_summaries(records: &mut Vec<WithLine<StringRecord>>, required: &[FoundColumn]) -> Vec<u64> {
    fn label(record: &StringRecord) -> &str {
        record.iter().find(|cell| !cell.is_empty()).unwrap_or_default()
    }
    let is_labelled = |record: &StringRecord| {
        let label = label(record).trim_end_matches([':', '.']);
        // In a row of at most two cells, such as "Distance Mean" and a number, test only
        // the label's last word.
        let is_short = record.iter().filter(|cell| !cell.is_empty()).count() <= 2;
        let key = if is_short { label.rsplit(' ').next().unwrap_or(label) } else { label };
        SUMMARY_WORDS.iter().any(|word| key.eq_ignore_ascii_case(word))
    };
    let is_complete = |record: &StringRecord| {
        let is_filled = |found: &FoundColumn| {
            record.get(found.position).is_some_and(|cell| {
                !cell.is_empty() && (cell != label(record) || found.column.quantity == Quantity::Text)
            })
        };
        required.iter().all(is_filled)
    };
    let mut counts = HashMap::<String, usize>::new();
    records
        .iter()
        .filter(|(record, _)| is_labelled(record))
        .for_each(|(record, _)| *counts.entry(label(record).into()).or_default() += 1);
    let last_line = records.iter().rfind(|(record, _)| !is_labelled(record)).map_or(0, |&(_, line)| line);
    let is_summary = |(record, line): &mut WithLine<StringRecord>| {
        is_labelled(record) && (!is_complete(record) || (*line > last_line && counts[label(record)] == 1))
    };
    records.extract_if(.., is_summary).map(|(_, line)| line).collect()
}

fn check_cell_count(record: &StringRecord, header: &StringRecord) -> Result<(), String> {
    if record.iter().skip(header.len()).any(|cell| !cell.is_empty()) {
        let counts = format!("the row has {} cells and the header {}", record.len(), header.len());
        return Err(format!("{counts}; is a decimal comma or a name with a comma unquoted?"));
    }
    Ok(())
}

/// An unclosed quote makes the parser take the following rows as part of one cell.
fn check_quotes(record: &StringRecord, header: &StringRecord) -> Result<(), String> {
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
