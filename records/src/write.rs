//! Records as the tables that [`crate::read`] takes back.

use crate::{Anchor, Difference, Fix, Level, Range, Rows, TextCell, TruePosition};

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
    let ids = cells_of(anchors);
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

/// `tdoa.csv`.
pub fn differences(differences: &[Difference], anchors: &[Anchor]) -> Rows {
    let ids = cells_of(anchors);
    let mut rows = Rows::under("time_s,tag,anchor,reference,difference_m");
    for Difference { time_s, tag, anchor, reference, difference_m } in differences {
        rows.number::<6>(*time_s).text(&TextCell::new(tag)).text(&ids[*anchor]).text(&ids[*reference]);
        rows.number::<5>(*difference_m).end();
    }
    rows
}

/// `rssi.csv`.
pub fn levels(levels: &[Level], anchors: &[Anchor]) -> Rows {
    let ids = cells_of(anchors);
    let mut rows = Rows::under("time_s,tag,anchor,rssi_dbm,frequency_ghz");
    for Level { time_s, tag, anchor, rssi_dbm, frequency_ghz } in levels {
        rows.number::<6>(*time_s).text(&TextCell::new(tag)).text(&ids[*anchor]);
        rows.number::<2>(*rssi_dbm).number::<4>(*frequency_ghz).end();
    }
    rows
}

fn cells_of(anchors: &[Anchor]) -> Vec<TextCell> {
    anchors.iter().map(|anchor| TextCell::new(&anchor.id)).collect()
}

/// A time as the tables keep it, so that tracking a log now or from its file gives the same.
pub fn as_written_s(time_s: f64) -> f64 {
    (time_s * 1e6).round() / 1e6
}

/// A length as the tables keep it.
pub fn as_written_m(length_m: f64) -> f64 {
    (length_m * 1e5).round() / 1e5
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
