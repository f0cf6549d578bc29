//! One reader for each kind of table. Skipped rows are counted in a warning.

use std::collections::HashMap;
use std::path::Path;

use glam::DVec3;

pub use crate::anchor_index::AnchorIndex;
use crate::column::{ANCHOR, FIRST_PATH, ID, LINE_OF_SIGHT, LINK, RANGE, RSSI, TAG, X, Y, Z};
use crate::error::FileError;
use crate::header::{Schema, Wide};
pub use crate::read_logs::{MIN_RANGE_M, ranges, rssi, tdoa, truth};
pub use crate::records::WithLine;
use crate::records::{Anchor, Name, StaticRange, SurveySample, received_dbm};
use crate::skipped::SkippedRows;
use crate::table::{Row, Table};
pub use crate::tags::DEFAULT_TAG;
use crate::text::Reader;

const MAX_POINTS: usize = 5_000_000;

fn position(row: &Row) -> Result<DVec3, FileError> {
    Ok(DVec3::new(row.number(X)?, row.number(Y)?, row.number(Z)?))
}

/// Reads a table of points: `x,y,z`.
pub fn points(file: &Path, reader: &mut Reader) -> Result<Vec<WithLine<DVec3>>, FileError> {
    let table = Table::read(file, &[X, Y, Z], &[], reader)?;
    match table.rows().nth(MAX_POINTS) {
        Some(row) => Err(row.error(format!("there are more points than the limit of {MAX_POINTS}"))),
        None => table.rows().map(|row| Ok((position(&row)?, row.line))).collect(),
    }
}

/// Reads `anchors.csv`: `id,x,y,z`. An id must not appear twice.
pub fn anchors(file: &Path, reader: &mut Reader) -> Result<Vec<WithLine<Anchor>>, FileError> {
    let table = Table::read(file, &[ID, X, Y, Z], &[], reader)?;
    anchors_of(&table.with_unit(&[X, Y, Z], reader.units().anchors), position)
}

/// As [`anchors`], for a table that may have no column `z`. Then all anchors are at `tag_z`, with a warning.
pub fn anchors_or_flat(
    file: &Path,
    tag_z: f64,
    reader: &mut Reader,
) -> Result<Vec<WithLine<Anchor>>, FileError> {
    let table = Table::read(file, &[ID, X, Y], &[Z], reader)?.with_unit(&[X, Y, Z], reader.units().anchors);
    if table.has(Z) {
        return anchors_of(&table, position);
    }
    reader.warn(FileError::new(
        file,
        "has no column z, so the anchors and the tags are taken to be in one plane",
    ));
    anchors_of(&table, |row| Ok(DVec3::new(row.number(X)?, row.number(Y)?, tag_z)))
}

/// As [`anchors`], for anchors that are yet to be surveyed. Where x and y are left out, they are NaN.
pub fn unsurveyed_anchors(file: &Path, reader: &mut Reader) -> Result<Vec<WithLine<Anchor>>, FileError> {
    let table = Table::read(file, &[ID, Z], &[X, Y], reader)?.with_unit(&[X, Y, Z], reader.units().anchors);
    anchors_of(&table, |row| match (row.optional_number(X)?, row.optional_number(Y)?) {
        (None, None) => Ok(DVec3::NAN.with_z(row.number(Z)?)),
        _ => position(row),
    })
}

fn anchors_of(
    table: &Table,
    position: impl Fn(&Row) -> Result<DVec3, FileError>,
) -> Result<Vec<WithLine<Anchor>>, FileError> {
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

/// Reads ranges measured with the tag at rest: `anchor,range_m`, and any columns that identify or describe
/// the anchor–tag link.
pub fn static_ranges(file: &Path, reader: &mut Reader) -> Result<Vec<StaticRange>, FileError> {
    let wide = Wide { values: &[RANGE, RSSI, FIRST_PATH], anchors: None };
    let optional = &[TAG, LINK, X, Y, Z, RSSI, FIRST_PATH, LINE_OF_SIGHT];
    let table = Table::read_schema(
        file,
        Schema { required: &[ANCHOR, RANGE], optional, wide: Some(wide), is_log: false },
        reader,
    )?
    .with_unit(&[RANGE], reader.units().ranges);
    let (mut skipped, mut ranges) = (SkippedRows::default(), Vec::new());
    for row in table.rows() {
        match row.optional_number(RANGE)? {
            None => skipped.add(&row, "range_m is empty or not a number".into()),
            Some(range_m) => ranges.push(StaticRange {
                anchor: row.text(ANCHOR)?.into(),
                names: [TAG, LINK].map(|column| row.optional_text(column).map(Name::from)),
                position: [row.optional_number(X)?, row.optional_number(Y)?, row.optional_number(Z)?],
                range_m,
                rssi_dbm: row.optional_number(RSSI)?,
                first_path_dbm: row.optional_number(FIRST_PATH)?,
                has_line_of_sight: row.optional_text(LINE_OF_SIGHT).and_then(parse_los_label),
            }),
        }
    }
    skipped.report(file, ranges.is_empty(), reader)?;
    Ok(ranges)
}

/// Reads a site survey: `anchor,x,y`, an optional `z`, and any of `range_m,rssi_dbm,first_path_dbm`.
pub fn survey_samples(
    file: &Path,
    anchors: &[Anchor],
    reader: &mut Reader,
) -> Result<Vec<SurveySample>, FileError> {
    let anchor_index = AnchorIndex::new(anchors.iter().map(|anchor| &*anchor.id));
    // In a table with one column per anchor, a header that is only an anchor id could mean RSSI or range. Try
    // RSSI first, and keep that interpretation if any value is too negative to be a range.
    let read = |values, reader: &mut Reader| {
        let wide = Some(Wide { values, anchors: Some(&anchor_index) });
        Table::read_schema(
            file,
            Schema {
                required: &[ANCHOR, X, Y],
                optional: &[Z, RANGE, RSSI, FIRST_PATH],
                wide,
                is_log: false,
            },
            reader,
        )
    };
    let mut rssi_reader = Reader::new(reader.dialect);
    let table = match read(&[RSSI, RANGE, FIRST_PATH], &mut rssi_reader) {
        Ok(table)
            if table.rows().any(|row| row.number(RSSI).is_ok_and(|rssi_dbm| rssi_dbm < MIN_RANGE_M)) =>
        {
            reader.warnings.extend(rssi_reader.warnings);
            table
        }
        _ => read(&[RANGE, RSSI, FIRST_PATH], reader)?,
    };
    if ![RANGE, RSSI, FIRST_PATH].into_iter().any(|column| table.has(column)) {
        return Err(FileError::new(file, "has none of the columns range_m, rssi_dbm and first_path_dbm"));
    }
    let (mut skipped, mut samples) = (SkippedRows::default(), Vec::new());
    for row in table.rows() {
        let power_dbm = |column| row.optional_number(column).map(received_dbm);
        let values = [row.optional_number(RANGE)?, power_dbm(RSSI)?, power_dbm(FIRST_PATH)?];
        let id = row.text(ANCHOR)?;
        match (anchor_index.index_of(id), row.optional_number(X)?.zip(row.optional_number(Y)?)) {
            (None, _) => skipped.add(&row, format!("the anchor {id:?} is not among the anchors")),
            (_, None) => skipped.add(&row, "x or y is empty or not a number".into()),
            _ if values == [None; 3] => skipped.add(&row, "it has no range and no RSSI".into()),
            (Some(anchor), Some(position)) => {
                let values = values.map(|value| value.unwrap_or(f64::NAN));
                samples.push(SurveySample {
                    anchor,
                    position: position.into(),
                    z: row.optional_number(Z)?,
                    values,
                });
            }
        }
    }
    skipped.report(file, samples.is_empty(), reader)?;
    Ok(samples)
}

/// Parses a LOS/NLOS label by its last word, as in "NDP NLOS". True means LOS.
fn parse_los_label(label: &str) -> Option<bool> {
    match label.rsplit(' ').next()?.to_lowercase().as_str() {
        "1" | "true" | "yes" | "los" | "clear" => Some(true),
        "0" | "false" | "no" | "nlos" | "blocked" => Some(false),
        _ => None,
    }
}
