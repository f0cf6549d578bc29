//! Formats records as tables. [`crate::read`] reads all of them back, except the tracks.

use crate::records::{Anchor, Fix, Range, Rssi, Tdoa, TruePosition};
use crate::rows::{Rows, TextCell};

/// Formats `anchors.csv`.
pub fn anchors(anchors: &[Anchor]) -> Rows {
    let mut rows = Rows::with_header("id,x,y,z");
    for Anchor { id, position } in anchors {
        rows.text(&TextCell::new(id))
            .number::<5>(position.x)
            .number::<5>(position.y)
            .number::<5>(position.z)
            .end();
    }
    rows
}

/// Formats `truth.csv`.
pub fn truth(truth: &[TruePosition]) -> Rows {
    let mut rows = Rows::with_header("time_s,tag,x,y,z");
    for TruePosition { time_s, tag, position, z } in truth {
        rows.number::<6>(*time_s).text(&TextCell::new(tag));
        rows.number::<5>(position.x).number::<5>(position.y).optional::<5>(*z).end();
    }
    rows
}

/// Formats `ranges.csv`.
pub fn ranges(ranges: &[Range], anchors: &[Anchor]) -> Rows {
    let ids = id_cells(anchors);
    let mut rows = Rows::with_header("time_s,tag,anchor,range_m,rssi_dbm,first_path_dbm");
    for range in ranges {
        rows.number::<6>(range.time_s).text(&TextCell::new(&range.tag)).text(&ids[range.anchor]);
        rows.number::<5>(range.range_m)
            .optional::<2>(range.rssi_dbm)
            .optional::<2>(range.first_path_dbm)
            .end();
    }
    rows
}

/// Formats `tdoa.csv`.
pub fn tdoa(records: &[Tdoa], anchors: &[Anchor]) -> Rows {
    let ids = id_cells(anchors);
    let mut rows = Rows::with_header("time_s,tag,anchor,reference,difference_m");
    for Tdoa { time_s, tag, anchor, reference, difference_m } in records {
        rows.number::<6>(*time_s).text(&TextCell::new(tag)).text(&ids[*anchor]).text(&ids[*reference]);
        rows.number::<5>(*difference_m).end();
    }
    rows
}

/// Formats `rssi.csv`.
pub fn rssi(records: &[Rssi], anchors: &[Anchor]) -> Rows {
    let ids = id_cells(anchors);
    let mut rows = Rows::with_header("time_s,tag,anchor,rssi_dbm,frequency_ghz");
    for Rssi { time_s, tag, anchor, rssi_dbm, frequency_ghz } in records {
        rows.number::<6>(*time_s).text(&TextCell::new(tag)).text(&ids[*anchor]);
        rows.number::<2>(*rssi_dbm).number::<4>(*frequency_ghz).end();
    }
    rows
}

fn id_cells(anchors: &[Anchor]) -> Vec<TextCell> {
    anchors.iter().map(|anchor| TextCell::new(&anchor.id)).collect()
}

/// Rounds a time to the microsecond, as the CSV tables do, so that tracking from memory and from a written
/// table gives the same result.
pub fn as_written_s(time_s: f64) -> f64 {
    (time_s * 1e6).round() / 1e6
}

/// Rounds a power to 0.01 dB, as the CSV tables do.
pub fn as_written_dbm(power_dbm: f64) -> f64 {
    (power_dbm * 1e2).round() / 1e2
}

/// Rounds a length to 0.01 mm, as the CSV tables do.
pub fn as_written_m(length_m: f64) -> f64 {
    (length_m * 1e5).round() / 1e5
}

/// One tracker's fixes of one tag.
#[derive(Clone, Copy, Debug)]
pub struct TrackRows<'a> {
    /// The tag's name.
    pub tag: &'a str,
    /// The tracker's name.
    pub tracker: &'a str,
    /// The fixes, one for each row.
    pub fixes: &'a [Fix],
}

/// Formats `tracks.csv`.
pub fn tracks<'a>(tracks: impl IntoIterator<Item = TrackRows<'a>>) -> Rows {
    let mut rows = Rows::with_header("time_s,tag,tracker,x,y,z,sigma_x_m,sigma_y_m,correlation");
    for TrackRows { tag, tracker, fixes } in tracks {
        let (tag, tracker) = (TextCell::new(tag), TextCell::new(tracker));
        for Fix { time_s, position, uncertainty } in fixes {
            rows.number::<6>(*time_s).text(&tag).text(&tracker);
            rows.number::<5>(position.x).number::<5>(position.y).number::<5>(position.z);
            let parts = uncertainty.map_or([f32::NAN; 3], |it| [it.sigma_x_m, it.sigma_y_m, it.correlation]);
            parts.into_iter().map(f64::from).fold(&mut rows, Rows::number::<5>).end();
        }
    }
    rows
}
