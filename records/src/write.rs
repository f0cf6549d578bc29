//! Records as the tables that [`crate::read`] takes back.

use crate::{Anchor, Fix, Range, Rows, TextCell, TruePosition};

/// `anchors.csv`.
pub fn anchors(anchors: &[Anchor]) -> Rows {
    let mut rows = Rows::under("id,x,y,z");
    for Anchor { id, position } in anchors {
        rows.text(&TextCell::new(id))
            .number::<5>(position.x)
            .number::<5>(position.y)
            .number::<5>(position.z)
            .end();
    }
    rows
}

/// `truth.csv`.
pub fn truth(truth: &[TruePosition]) -> Rows {
    let mut rows = Rows::under("time_s,tag,x,y,z");
    for TruePosition { time_s, tag, position, z } in truth {
        rows.number::<6>(*time_s).text(&TextCell::new(tag));
        rows.number::<5>(position.x).number::<5>(position.y).optional::<5>(*z).end();
    }
    rows
}

/// `ranges.csv`.
pub fn ranges(ranges: &[Range], anchors: &[Anchor]) -> Rows {
    let ids: Vec<_> = anchors.iter().map(|anchor| TextCell::new(&anchor.id)).collect();
    let mut rows = Rows::under("time_s,tag,anchor,range_m,rssi_dbm,first_path_dbm");
    for range in ranges {
        rows.number::<6>(range.time_s).text(&TextCell::new(&range.tag)).text(&ids[range.anchor]);
        rows.number::<5>(range.range_m)
            .optional::<2>(range.rssi_dbm)
            .optional::<2>(range.first_path_dbm)
            .end();
    }
    rows
}

/// A range as `ranges.csv` keeps it, so that tracking it now or from the file gives the same.
pub fn as_written(range: Range) -> Range {
    let rounded = |value: f64, per_unit: f64| (value * per_unit).round() / per_unit;
    Range {
        time_s: rounded(range.time_s, 1e6),
        range_m: rounded(range.range_m, 1e5),
        rssi_dbm: range.rssi_dbm.map(|level| rounded(level, 1e2)),
        first_path_dbm: range.first_path_dbm.map(|level| rounded(level, 1e2)),
        ..range
    }
}

/// `tracks.csv`, from each track's tag, tracker and fixes.
pub fn tracks<'a>(tracks: impl IntoIterator<Item = (&'a str, &'a str, &'a [Fix])>) -> Rows {
    let mut rows = Rows::under("time_s,tag,tracker,x,y,z");
    for (tag, tracker, fixes) in tracks {
        let (tag, tracker) = (TextCell::new(tag), TextCell::new(tracker));
        for Fix { time_s, position } in fixes {
            rows.number::<6>(*time_s).text(&tag).text(&tracker);
            rows.number::<5>(position.x).number::<5>(position.y).number::<5>(position.z).end();
        }
    }
    rows
}
