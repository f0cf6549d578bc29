//! Checks and mends the times of a log.

use std::collections::BTreeMap;
use std::path::Path;

use crate::error::FileError;
use crate::records::{Name, Range, Rssi, Tdoa, WithLine};
use crate::text::Reader;

/// The most by which a row can be out of order. A longer step back in time means that the clock was reset.
const MAX_LATENESS_S: f64 = 1.0;
/// Whole times without a unit that are this far apart are probably not seconds.
const MIN_SUSPECT_INTERVAL: f64 = 10.0;

/// A radio's measurement of one link at one time.
pub(crate) trait Timed: PartialEq {
    fn time_s(&mut self) -> &mut f64;
    /// The tag, the anchor and any reference anchor.
    fn link(&self) -> (Name, usize, usize);
}

impl Timed for Range {
    fn time_s(&mut self) -> &mut f64 {
        &mut self.time_s
    }

    fn link(&self) -> (Name, usize, usize) {
        (self.tag.clone(), self.anchor, 0)
    }
}

impl Timed for Rssi {
    fn time_s(&mut self) -> &mut f64 {
        &mut self.time_s
    }

    fn link(&self) -> (Name, usize, usize) {
        (self.tag.clone(), self.anchor, 0)
    }
}

impl Timed for Tdoa {
    fn time_s(&mut self) -> &mut f64 {
        &mut self.time_s
    }

    fn link(&self) -> (Name, usize, usize) {
        (self.tag.clone(), self.anchor, self.reference)
    }
}

/// Refuses one device's times, in the order of the file, if its clock restarts or wraps, because sorting
/// would interleave the two recordings. A shuffled log, where time goes back at over a quarter of the rows,
/// is accepted.
pub(crate) fn refuse_reset(file: &Path, times_s: &[WithLine<f64>]) -> Result<(), FileError> {
    let span_s = |run: &[WithLine<f64>]| (run[0].0, run[run.len() - 1].0);
    let runs: Vec<_> = times_s
        .chunk_by(|(before_s, _), (after_s, _)| *after_s > before_s - MAX_LATENESS_S)
        .filter(|run| span_s(run).1 - span_s(run).0 > MAX_LATENESS_S)
        .collect();
    let is_shuffled = times_s.windows(2).filter(|pair| pair[1].0 < pair[0].0).count() * 4 > times_s.len();
    for pair in runs.windows(2).filter(|_| !is_shuffled) {
        let [(start_s, end_s), (next_start_s, next_end_s)] = [pair[0], pair[1]].map(span_s);
        if end_s.min(next_end_s) - start_s.max(next_start_s) > MAX_LATENESS_S {
            let cause = format!(
                "the time goes back from {end_s} s to {next_start_s} s; split the file where the device's clock starts again"
            );
            let (_, line) = pair[1][0];
            return Err(FileError::at_line(file, line, cause));
        }
    }
    Ok(())
}

/// Checks the times of a radio's log, in the order of the file, and returns its records.
pub(crate) fn checked<R: Timed>(
    file: &Path,
    mut rows: Vec<WithLine<R>>,
    has_time_unit: bool,
    reader: &mut Reader,
) -> Result<Vec<R>, FileError> {
    let times_s: Vec<_> = rows.iter_mut().map(|(record, _)| *record.time_s()).collect();
    let mut links = BTreeMap::<_, Vec<usize>>::new();
    for (index, (record, _)) in rows.iter().enumerate() {
        links.entry(record.link()).or_default().push(index);
    }
    for indices in links.values() {
        refuse_reset(
            file,
            &indices.iter().map(|&index| (times_s[index], rows[index].1)).collect::<Vec<_>>(),
        )?;
    }
    if times_s.iter().all(|time_s| time_s.fract() == 0.0) {
        let successive = || links.values().flat_map(|indices| indices.windows(2));
        let fraction = |is_so: &dyn Fn(usize, usize) -> bool| {
            successive().filter(|pair| is_so(pair[0], pair[1])).count() as f64 / successive().count() as f64
        };
        if !has_time_unit && fraction(&|a, b| (times_s[b] - times_s[a]).abs() >= MIN_SUSPECT_INTERVAL) > 0.5 {
            let cause =
                "its times are whole numbers, far apart, and have no unit; give --time-unit ms, or us, or s";
            return Err(FileError::new(file, cause));
        }
        if fraction(&|a, b| times_s[a] == times_s[b] && rows[a].0 != rows[b].0) > 0.25 {
            let cause = "its times are whole seconds; the rows of each second were spread evenly over it";
            reader.warn(FileError::new(file, cause));
            for indices in links.values() {
                spread_over_seconds(indices, &times_s, &mut rows);
            }
        }
    }
    Ok(rows.into_iter().map(|(record, _)| record).collect())
}

/// Gives one link's records within each second evenly spaced times.
fn spread_over_seconds<R: Timed>(indices: &[usize], times_s: &[f64], rows: &mut [WithLine<R>]) {
    for second in indices.chunk_by(|&a, &b| times_s[a] == times_s[b]) {
        for (earlier, &index) in second.iter().enumerate() {
            *rows[index].0.time_s() += earlier as f64 / second.len() as f64;
        }
    }
}
