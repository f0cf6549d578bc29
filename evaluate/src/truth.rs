//! The ground truth, and the horizontal errors of tracks against it.

use glam::DVec3;
use indexmap::IndexMap;
use wavewalk_noise::{mean, quantile, sorted};
use wavewalk_records::{Fix, Name, TruePosition, max_interpolated_s};
use wavewalk_tracking::TrackerKind;

use crate::accuracy::Accuracy;
use crate::tracks::Track;

/// In the availability statistic, a position counts as available for this long after each fix.
/// The same time at the start of a tag's ground truth counts too, as an allowance for the first fix.
const MAX_FIX_AGE_S: f64 = 2.0;
/// Times that differ by less than this count as equal, since tables round them to microseconds.
const TIME_TOLERANCE_S: f64 = 2e-6;

/// The ground truth: where each tag was at any time.
pub struct Truth {
    /// Each tag's true positions, with the tags in the order of their first rows.
    pub courses: IndexMap<Name, Course>,
}

/// One tag's true positions.
pub struct Course {
    /// At least one position, in time order. Its z is NaN where the table has no height.
    pub samples: Vec<Fix>,
    /// The longest interval between samples that is interpolated.
    max_interval_s: f64,
}

impl Truth {
    /// Groups true positions by tag. Each tag's positions must be in time order.
    pub fn new(positions: &[TruePosition]) -> Self {
        let mut by_tag = IndexMap::<Name, Vec<Fix>>::new();
        for TruePosition { time_s, tag, position, z } in positions {
            let sample = Fix::new(*time_s, position.extend(z.unwrap_or(f64::NAN)));
            by_tag.entry(tag.clone()).or_default().push(sample);
        }
        Self { courses: by_tag.into_iter().map(|(tag, samples)| (tag, Course::new(samples))).collect() }
    }

    /// A tag's true position. None for an unknown tag, and at a time that its ground truth does not cover.
    pub fn position_at(&self, tag: &str, time_s: f64) -> Option<DVec3> {
        self.courses.get(tag)?.at(time_s)
    }

    /// The time and the horizontal error of each fix that the ground truth covers.
    pub fn errors_m(&self, track: &Track) -> impl Iterator<Item = (f64, f64)> {
        let course = self.courses.get(&track.tag);
        track.fixes.iter().filter_map(move |fix| {
            let true_position = course?.at(fix.time_s)?;
            Some((fix.time_s, true_position.truncate().distance(fix.position.truncate())))
        })
    }

    /// For each fix with an uncertainty that the ground truth covers, whether its 95% ellipse holds the
    /// truth.
    fn are_within_ellipse(&self, track: &Track) -> impl Iterator<Item = bool> {
        let course = self.courses.get(&track.tag);
        let is_within = move |fix: &Fix| {
            Some(fix.uncertainty?.holds((fix.position - course?.at(fix.time_s)?).truncate()))
        };
        track.fixes.iter().filter_map(is_within)
    }

    /// Each tracker's accuracy over all tags.
    /// A tracker is left out if the ground truth covers none of its fixes.
    pub fn score(&self, trackers: &[TrackerKind], tracks: &[Track]) -> Vec<Accuracy> {
        let accuracy = |&tracker: &TrackerKind| {
            let its_tracks = || tracks.iter().filter(move |track| track.tracker == tracker);
            let errors_m =
                sorted(its_tracks().flat_map(|track| self.errors_m(track)).map(|(_, error_m)| error_m));
            (!errors_m.is_empty()).then(|| Accuracy {
                tracker,
                errors_m,
                distance_error_m: mean(its_tracks().filter_map(|track| self.distance_error_m(track))),
                within_ellipse: mean(
                    its_tracks().flat_map(|track| self.are_within_ellipse(track)).map(f64::from),
                ),
                availability: self.availability(its_tracks()),
            })
        };
        trackers.iter().filter_map(accuracy).collect()
    }

    /// The absolute difference between a track's horizontal length and the distance that the tag truly
    /// travelled. Both leave out the track's long gaps, and the times that the ground truth does not cover.
    fn distance_error_m(&self, track: &Track) -> Option<f64> {
        let course = self.courses.get(&track.tag)?;
        let max_interval_s = course.max_interval_s.max(2.0 * MAX_FIX_AGE_S);
        let segments =
            track.fixes.windows(2).filter(|pair| pair[1].time_s - pair[0].time_s <= max_interval_s);
        let excesses_m = segments.filter_map(|pair| {
            let true_m = course.distance_m(pair[0].time_s, pair[1].time_s)?;
            Some((pair[1].position - pair[0].position).truncate().length() - true_m)
        });
        excesses_m.reduce(|sum_m, excess_m| sum_m + excess_m).map(f64::abs)
    }

    /// The fraction of all tags' time for which these tracks, one for each tag, have a fix no older than
    /// [`MAX_FIX_AGE_S`].
    fn availability<'a>(&self, tracks: impl Iterator<Item = &'a Track>) -> f64 {
        let available_s = tracks.filter(|track| !track.fixes.is_empty()).filter_map(|track| {
            let course = self.courses.get(&track.tag)?;
            let (start_s, end_s) = (course.start_s(), course.end_s());
            let fix_times_s = track.fixes.iter().map(|fix| fix.time_s.clamp(start_s, end_s));
            let times_s: Vec<_> = [start_s].into_iter().chain(fix_times_s).chain([end_s]).collect();
            Some(times_s.windows(2).map(|pair| (pair[1] - pair[0]).min(MAX_FIX_AGE_S)).sum::<f64>())
        });
        let total_s: f64 = self.courses.values().map(|course| course.end_s() - course.start_s()).sum();
        (available_s.sum::<f64>() / total_s).min(1.0)
    }
}

impl Course {
    fn new(samples: Vec<Fix>) -> Self {
        let intervals_s = sorted(samples.windows(2).map(|pair| pair[1].time_s - pair[0].time_s));
        Self { samples, max_interval_s: max_interpolated_s(quantile(&intervals_s, 0.5)) }
    }

    pub(crate) fn start_s(&self) -> f64 {
        self.samples[0].time_s
    }

    fn end_s(&self) -> f64 {
        self.samples[self.samples.len() - 1].time_s
    }

    /// The true position, by linear interpolation. None before the first sample, after the last, and between
    /// samples that are too far apart to interpolate.
    pub fn at(&self, time_s: f64) -> Option<DVec3> {
        let next = self.samples.partition_point(|sample| sample.time_s < time_s - TIME_TOLERANCE_S);
        let after = self.samples.get(next)?;
        if after.time_s <= time_s + TIME_TOLERANCE_S {
            return Some(after.position);
        }
        let before = &self.samples[next.checked_sub(1)?];
        let interval_s = after.time_s - before.time_s;
        (interval_s <= self.max_interval_s)
            .then(|| before.position.lerp(after.position, (time_s - before.time_s) / interval_s))
    }

    /// The horizontal distance travelled between two times. None unless the ground truth covers both.
    fn distance_m(&self, from_s: f64, to_s: f64) -> Option<f64> {
        let index_at = |time_s: f64| self.samples.partition_point(|sample| sample.time_s < time_s);
        let between = self.samples.get(index_at(from_s)..index_at(to_s))?;
        let mut points = vec![self.at(from_s)?];
        points.extend(between.iter().map(|sample| sample.position));
        points.push(self.at(to_s)?);
        Some(points.windows(2).map(|pair| (pair[1] - pair[0]).truncate().length()).sum())
    }
}

#[cfg(test)]
mod tests {
    use glam::{dvec2, dvec3};

    use super::*;

    #[test]
    fn errors_are_horizontal_and_skip_times_without_a_truth() {
        let at = |time_s| TruePosition { time_s, tag: "T".into(), position: dvec2(time_s, 0.0), z: None };
        let truth = Truth::new(&[0.0, 1.0, 2.0, 3.0, 100.0].map(at));
        let fixes = [(-1.0, 9.0), (0.5, 1.0), (1.25, -2.0), (3.0, 6.0), (50.0, 9.0), (101.0, 9.0)]
            .map(|(time_s, y)| Fix::new(time_s, dvec3(time_s, y, 7.0)));
        let track = Track { tag: "T".into(), tracker: TrackerKind::Ekf, fixes: fixes.into() };
        let trackers: Vec<_> = TrackerKind::all().collect();
        let [accuracy] = &truth.score(&trackers, &[track])[..] else { panic!("one tracker ran") };
        let expected_m = [3.0, 2.0, 5.2, 5.6, 6.0, (41.0_f64 / 3.0).sqrt()];
        for (statistic_m, expected_m) in accuracy.statistics_m().into_iter().zip(expected_m) {
            assert!((statistic_m - expected_m).abs() < 1e-12);
        }
    }
}
