//! Each kind of table as records. Whatever is left out is counted in `warnings`.

use std::collections::{BTreeMap, HashMap};
use std::path::Path;

use glam::{DVec2, DVec3};

use crate::column::{
    ANCHOR, DIFFERENCE, FIRST_PATH, ID, LINK, RANGE, REFERENCE, RSSI, SIGHT, TAG, TIME, X, Y, Z,
};
pub use crate::fingerprints::levels;
use crate::table::{Row, Table};
use crate::{Anchor, Difference, FileError, Measurement, Name, Range, Sample, TruePosition};

/// The tag of a log that names none.
pub const ONLY_TAG: &str = "T0";

/// Antenna delay can make a short range read a little below zero, but no more.
pub const LEAST_RANGE_M: f64 = -1.0;

/// A record, and the line of the file that it came from.
pub type Lined<T> = (T, u64);

fn position(row: &Row) -> Result<DVec3, FileError> {
    Ok(DVec3::new(row.number(X)?, row.number(Y)?, row.number(Z)?))
}

/// `x,y,z`.
pub fn points(file: &Path, warnings: &mut Vec<String>) -> Result<Vec<Lined<DVec3>>, FileError> {
    Table::read(file, &[X, Y, Z], &[], warnings)?.rows().map(|row| Ok((position(&row)?, row.line))).collect()
}

/// `id,x,y,z`, with no id twice.
pub fn anchors(file: &Path, warnings: &mut Vec<String>) -> Result<Vec<Lined<Anchor>>, FileError> {
    let table = Table::read(file, &[ID, X, Y, Z], &[], warnings)?;
    let mut lines = HashMap::new();
    let anchors = table.rows().map(|row| {
        let id = row.text(ID)?;
        match lines.insert(id, row.line) {
            Some(first) => Err(row.error(format!("the id {id:?} is on line {first} too"))),
            None => Ok((Anchor { id: id.into(), position: position(&row)? }, row.line)),
        }
    });
    anchors.collect()
}

/// `time_s,tag,anchor,range_m` and the optional levels, in the order of time.
pub fn ranges(file: &Path, anchors: &[Anchor], warnings: &mut Vec<String>) -> Result<Vec<Range>, FileError> {
    let table = Table::read(file, &[TIME, ANCHOR, RANGE], &[TAG, RSSI, FIRST_PATH], warnings)?;
    let numbers: HashMap<_, _> = anchors.iter().map(|anchor| &*anchor.id).zip(0..).collect();
    let (mut tags, mut left_out, mut ranges) = (Tags::of(&table), LeftOut::default(), Vec::new());
    for row in table.rows() {
        let id = row.text(ANCHOR)?;
        match (numbers.get(id), row.optional_number(RANGE)?) {
            (None, _) => left_out.add(&row, format!("the anchor {id:?} is not among the anchors")),
            (_, None) => left_out.add(&row, "range_m is empty or not a number".into()),
            (_, Some(range_m)) if range_m <= LEAST_RANGE_M => {
                left_out.add(&row, "range_m is negative".into())
            }
            (Some(&anchor), Some(range_m)) => ranges.push(Range {
                time_s: row.number(TIME)?,
                tag: tags.of_row(&row)?,
                anchor,
                range_m,
                rssi_dbm: row.optional_number(RSSI)?,
                first_path_dbm: row.optional_number(FIRST_PATH)?,
            }),
        }
    }
    left_out.report(file, ranges.is_empty(), warnings)?;
    // Ties go by anchor, so that the order of the rows does not matter.
    ranges.sort_by(|a, b| a.time_s.total_cmp(&b.time_s).then(a.anchor.cmp(&b.anchor)));
    Ok(ranges)
}

/// `time_s,tag,anchor,reference,difference_m`, in the order of time and with each blink's rows together.
pub fn differences(
    file: &Path,
    anchors: &[Anchor],
    warnings: &mut Vec<String>,
) -> Result<Vec<Difference>, FileError> {
    let table = Table::read(file, &[TIME, ANCHOR, REFERENCE, DIFFERENCE], &[TAG], warnings)?;
    let numbers: HashMap<_, _> = anchors.iter().map(|anchor| &*anchor.id).zip(0..).collect();
    let (mut tags, mut left_out, mut differences) = (Tags::of(&table), LeftOut::default(), Vec::new());
    for row in table.rows() {
        let [anchor, reference] =
            [row.text(ANCHOR)?, row.text(REFERENCE)?].map(|id| numbers.get(id).ok_or(id));
        match (anchor, reference, row.optional_number(DIFFERENCE)?) {
            (Err(id), ..) | (_, Err(id), _) => {
                left_out.add(&row, format!("the anchor {id:?} is not among the anchors"))
            }
            (.., None) => left_out.add(&row, "difference_m is empty or not a number".into()),
            _ if anchor == reference => left_out.add(&row, "the anchor is its own reference".into()),
            (Ok(&anchor), Ok(&reference), Some(difference_m)) => {
                differences.push(Difference {
                    time_s: row.number(TIME)?,
                    tag: tags.of_row(&row)?,
                    anchor,
                    reference,
                    difference_m,
                });
            }
        }
    }
    left_out.report(file, differences.is_empty(), warnings)?;
    differences.sort_by(|a, b| {
        a.time_s.total_cmp(&b.time_s).then((a.reference, a.anchor).cmp(&(b.reference, b.anchor)))
    });
    Ok(differences)
}

/// `anchor,range_m`, and whatever else tells links apart or describes them.
pub fn measurements(file: &Path, warnings: &mut Vec<String>) -> Result<Vec<Measurement>, FileError> {
    let table =
        Table::read(file, &[ANCHOR, RANGE], &[TAG, LINK, X, Y, Z, RSSI, FIRST_PATH, SIGHT], warnings)?;
    let (mut left_out, mut measurements) = (LeftOut::default(), Vec::new());
    for row in table.rows() {
        match row.optional_number(RANGE)? {
            None => left_out.add(&row, "range_m is empty or not a number".into()),
            Some(range_m) => measurements.push(Measurement {
                anchor: row.text(ANCHOR)?.into(),
                names: [TAG, LINK].map(|column| row.optional_text(column).map(Name::from)),
                place: [row.optional_number(X)?, row.optional_number(Y)?, row.optional_number(Z)?],
                range_m,
                rssi_dbm: row.optional_number(RSSI)?,
                first_path_dbm: row.optional_number(FIRST_PATH)?,
                has_line_of_sight: row.optional_text(SIGHT).and_then(sight_of),
            }),
        }
    }
    left_out.report(file, measurements.is_empty(), warnings)?;
    Ok(measurements)
}

/// `anchor,x,y`, an optional `z`, and any of `range_m,rssi_dbm,first_path_dbm`.
pub fn samples(
    file: &Path,
    anchors: &[Anchor],
    warnings: &mut Vec<String>,
) -> Result<Vec<Sample>, FileError> {
    let table = Table::read(file, &[ANCHOR, X, Y], &[Z, RANGE, RSSI, FIRST_PATH], warnings)?;
    if ![RANGE, RSSI, FIRST_PATH].into_iter().any(|column| table.has(column)) {
        return Err(FileError::new(file, "has none of the columns range_m, rssi_dbm and first_path_dbm"));
    }
    let (mut left_out, mut samples) = (LeftOut::default(), Vec::new());
    for row in table.rows() {
        let level = |column| row.optional_number(column).map(crate::fingerprints::heard);
        let values = [row.optional_number(RANGE)?, level(RSSI)?, level(FIRST_PATH)?];
        let id = row.text(ANCHOR)?;
        let alike = (0..anchors.len()).filter(|&anchor| anchors[anchor].id.eq_ignore_ascii_case(id));
        match (
            alike.min_by_key(|&anchor| *anchors[anchor].id != *id),
            row.optional_number(X)?.zip(row.optional_number(Y)?),
        ) {
            (None, _) => left_out.add(&row, format!("the anchor {id:?} is not among the anchors")),
            (_, None) => left_out.add(&row, "x or y is empty or not a number".into()),
            _ if values == [None; 3] => left_out.add(&row, "it has no range and no level".into()),
            (Some(anchor), Some(position)) => {
                let values = values.map(|value| value.unwrap_or(f64::NAN));
                samples.push(Sample {
                    anchor,
                    position: position.into(),
                    z: row.optional_number(Z)?,
                    values,
                });
            }
        }
    }
    left_out.report(file, samples.is_empty(), warnings)?;
    Ok(samples)
}

/// By a label's last word, as in "NDP NLOS".
fn sight_of(label: &str) -> Option<bool> {
    match label.rsplit(' ').next()?.to_lowercase().as_str() {
        "1" | "true" | "yes" | "los" | "clear" => Some(true),
        "0" | "false" | "no" | "nlos" | "blocked" => Some(false),
        _ => None,
    }
}

/// `time_s,tag,x,y` and an optional `z`, in the order of time.
pub fn truth(file: &Path, warnings: &mut Vec<String>) -> Result<Vec<TruePosition>, FileError> {
    let table = Table::read(file, &[TIME, X, Y], &[TAG, Z], warnings)?;
    let (mut tags, mut left_out, mut truth) = (Tags::of(&table), LeftOut::default(), Vec::new());
    for row in table.rows() {
        match row.optional_number(X)?.zip(row.optional_number(Y)?) {
            None => left_out.add(&row, "x or y is empty or not a number".into()),
            Some(position) => truth.push(TruePosition {
                time_s: row.number(TIME)?,
                tag: tags.of_row(&row)?,
                position: DVec2::from(position),
                z: row.optional_number(Z)?,
            }),
        }
    }
    left_out.report(file, truth.is_empty(), warnings)?;
    truth.sort_by(|a, b| a.time_s.total_cmp(&b.time_s));
    Ok(truth)
}

/// Keeps one copy of each tag's name.
pub(crate) struct Tags<'a> {
    has_column: bool,
    names: HashMap<&'a str, Name>,
}

impl<'a> Tags<'a> {
    pub(crate) fn of(table: &Table) -> Self {
        Self { has_column: table.has(TAG), names: HashMap::new() }
    }

    pub(crate) fn of_row(&mut self, row: &Row<'a>) -> Result<Name, FileError> {
        let name = if self.has_column { row.text(TAG)? } else { ONLY_TAG };
        Ok(self.names.entry(name).or_insert_with(|| name.into()).clone())
    }
}

/// For each reason to leave rows out: the first line, and how many.
#[derive(Default)]
pub(crate) struct LeftOut(BTreeMap<String, (u64, usize)>);

impl LeftOut {
    pub(crate) fn add(&mut self, row: &Row, reason: String) {
        self.0.entry(reason).or_insert((row.line, 0)).1 += 1;
    }

    pub(crate) fn report(
        self,
        file: &Path,
        is_all: bool,
        warnings: &mut Vec<String>,
    ) -> Result<(), FileError> {
        for (reason, (line, count)) in self.0 {
            if is_all {
                return Err(FileError::at_line(
                    file,
                    line,
                    format!("{reason}, and no other row can be used"),
                ));
            }
            let rows =
                if count == 1 { "this row".into() } else { format!("this and {} more rows", count - 1) };
            warnings.push(FileError::at_line(file, line, format!("{reason}; left out {rows}")).to_string());
        }
        Ok(())
    }
}
