//! The readers of radios' logs and of ground truths. Skipped rows are counted in a warning.

use std::path::Path;

use glam::DVec2;

use crate::anchor_index::AnchorIndex;
use crate::clock;
use crate::column::{ANCHOR, DIFFERENCE, FIRST_PATH, RANGE, REFERENCE, RSSI, TAG, TIME, X, Y, Z};
use crate::error::FileError;
use crate::header::{Schema, Wide};
use crate::records::{Anchor, Name, Range, Rssi, Tdoa, TruePosition, received_dbm};
use crate::skipped::SkippedRows;
use crate::table::Table;
use crate::tags::Tags;
use crate::text::Reader;

/// Ranges at or below this bound are invalid. Antenna delay can make a short range only slightly negative.
pub const MIN_RANGE_M: f64 = -1.0;

/// Reads `ranges.csv`, sorted by time: `time_s,tag,anchor,range_m`, and optionally `rssi_dbm,first_path_dbm`.
pub fn ranges(file: &Path, anchors: &[Anchor], reader: &mut Reader) -> Result<Vec<Range>, FileError> {
    let anchor_index = AnchorIndex::new(anchors.iter().map(|anchor| &*anchor.id));
    let wide = Wide { values: &[RANGE, RSSI, FIRST_PATH], anchors: Some(&anchor_index) };
    let schema = Schema {
        required: &[TIME, ANCHOR, RANGE],
        optional: &[TAG, RSSI, FIRST_PATH],
        wide: Some(wide),
        is_log: true,
    };
    let table = Table::read_schema(file, schema, reader)?.with_unit(&[RANGE], reader.units().ranges);
    let (mut tags, mut skipped, mut ranges) = (Tags::new(&table), SkippedRows::default(), Vec::new());
    let mut bad_power = None;
    table.read_log(reader, |row| {
        let id = row.text(ANCHOR)?;
        match (anchor_index.index_of(id), row.optional_number(RANGE)?) {
            (None, _) => skipped.add(row, format!("the anchor {id:?} is not among the anchors")),
            (_, None) => skipped.add(row, "range_m is empty or not a number".into()),
            (_, Some(range_m)) if range_m <= MIN_RANGE_M => skipped.add(row, "range_m is negative".into()),
            (_, Some(0.0)) => {
                skipped.add(row, "range_m is 0, which means that the anchor was not heard".into())
            }
            (Some(anchor), Some(range_m)) => {
                let [rssi_dbm, first_path_dbm] = [RSSI, FIRST_PATH].map(|column| {
                    row.optional_number(column)
                        .map_err(|error| bad_power = bad_power.take().or(Some(error)))
                        .ok()
                        .flatten()
                });
                let (time_s, tag) = (row.number(TIME)?, tags.of_row(row)?);
                ranges.push((Range { time_s, tag, anchor, range_m, rssi_dbm, first_path_dbm }, row.line));
            }
        }
        Ok(())
    })?;
    skipped.report(file, ranges.is_empty(), reader)?;
    reader.warnings.extend(bad_power.map(|error| error.and("such cells are taken as empty").to_string()));
    let mut ranges = clock::checked(file, ranges, table.has_time_unit, reader)?;
    // Break ties by anchor, so that the order of the rows does not matter.
    ranges.sort_by(|a, b| a.time_s.total_cmp(&b.time_s).then(a.anchor.cmp(&b.anchor)));
    Ok(ranges)
}

/// Reads `rssi.csv`, sorted by time: `time_s,tag,anchor,rssi_dbm`. `anchors` are the ids in the radio map.
pub fn rssi(file: &Path, anchors: &[Name], reader: &mut Reader) -> Result<Vec<Rssi>, FileError> {
    let anchor_index = AnchorIndex::new(anchors.iter().map(|id| &**id));
    let wide = Wide { values: &[RSSI], anchors: Some(&anchor_index) };
    let schema = Schema { required: &[TIME, ANCHOR, RSSI], optional: &[TAG], wide: Some(wide), is_log: true };
    let table = Table::read_schema(file, schema, reader)?;
    let (mut tags, mut skipped, mut records) = (Tags::new(&table), SkippedRows::default(), Vec::new());
    table.read_log(reader, |row| {
        let id = row.text(ANCHOR)?;
        match (anchor_index.index_of(id), received_dbm(row.optional_number(RSSI)?)) {
            (None, _) => skipped.add(row, format!("the anchor {id:?} is not in the map")),
            (_, None) => skipped.add(row, "rssi_dbm says that nothing was heard".into()),
            (Some(anchor), Some(rssi_dbm)) => records.push((
                Rssi {
                    time_s: row.number(TIME)?,
                    tag: tags.of_row(row)?,
                    anchor,
                    rssi_dbm,
                    frequency_ghz: f64::NAN,
                },
                row.line,
            )),
        }
        Ok(())
    })?;
    skipped.report(file, records.is_empty(), reader)?;
    let mut records = clock::checked(file, records, table.has_time_unit, reader)?;
    records.sort_by(|a, b| a.time_s.total_cmp(&b.time_s).then(a.anchor.cmp(&b.anchor)));
    Ok(records)
}

/// Reads `tdoa.csv`: `time_s,tag,anchor,reference,difference_m`. Sorting by time keeps each blink's
/// rows together.
pub fn tdoa(file: &Path, anchors: &[Anchor], reader: &mut Reader) -> Result<Vec<Tdoa>, FileError> {
    let table = Table::open_log(file, &[TIME, ANCHOR, REFERENCE, DIFFERENCE], &[TAG], reader)?
        .with_unit(&[DIFFERENCE], reader.units().ranges);
    let anchor_index = AnchorIndex::new(anchors.iter().map(|anchor| &*anchor.id));
    let (mut tags, mut skipped, mut records) = (Tags::new(&table), SkippedRows::default(), Vec::new());
    table.read_log(reader, |row| {
        let [anchor, reference] =
            [row.text(ANCHOR)?, row.text(REFERENCE)?].map(|id| anchor_index.index_of(id).ok_or(id));
        match (anchor, reference, row.optional_number(DIFFERENCE)?) {
            (Err(id), ..) | (_, Err(id), _) => {
                skipped.add(row, format!("the anchor {id:?} is not among the anchors"))
            }
            (.., None) => skipped.add(row, "difference_m is empty or not a number".into()),
            _ if anchor == reference => skipped.add(row, "the anchor is its own reference".into()),
            (Ok(anchor), Ok(reference), Some(difference_m)) => {
                records.push((
                    Tdoa {
                        time_s: row.number(TIME)?,
                        tag: tags.of_row(row)?,
                        anchor,
                        reference,
                        difference_m,
                    },
                    row.line,
                ));
            }
        }
        Ok(())
    })?;
    skipped.report(file, records.is_empty(), reader)?;
    let mut records = clock::checked(file, records, table.has_time_unit, reader)?;
    records.sort_by(|a, b| {
        a.time_s.total_cmp(&b.time_s).then((a.reference, a.anchor).cmp(&(b.reference, b.anchor)))
    });
    Ok(records)
}

/// Reads `truth.csv`, sorted by time: `time_s,tag,x,y` and an optional `z`.
pub fn truth(file: &Path, reader: &mut Reader) -> Result<Vec<TruePosition>, FileError> {
    let table =
        Table::open_log(file, &[TIME, X, Y], &[TAG, Z], reader)?.with_unit(&[X, Y, Z], reader.units().truth);
    let (mut tags, mut skipped, mut truth) = (Tags::new(&table), SkippedRows::default(), Vec::new());
    table.read_log(reader, |row| {
        match row.optional_number(X)?.zip(row.optional_number(Y)?) {
            None => skipped.add(row, "x or y is empty or not a number".into()),
            Some(position) => truth.push(TruePosition {
                time_s: row.number(TIME)?,
                tag: tags.of_row(row)?,
                position: DVec2::from(position),
                z: row.optional_number(Z)?,
            }),
        }
        Ok(())
    })?;
    skipped.report(file, truth.is_empty(), reader)?;
    truth.sort_by(|a, b| a.time_s.total_cmp(&b.time_s));
    Ok(truth)
}
