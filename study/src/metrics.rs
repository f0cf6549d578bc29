//! How far tracks are from the truth, in plan.

use glam::DVec3;
use indexmap::IndexMap;
use wavewalk_noise::{mean, quantile, sorted};
use wavewalk_records::{Name, Rows, TextCell, TruePosition};
use wavewalk_tracking::TrackerKind;

use crate::tracks::Track;

/// The truth is not interpolated across a pause: a step this many times its usual one, and over 2 s.
const PAUSE_STEPS: f64 = 10.0;
const SHORTEST_PAUSE_S: f64 = 2.0;
/// A fix serves for this long, and a tracker has as long to find its first.
const FRESH_S: f64 = 2.0;
/// Tables round times to microseconds.
const SAME_TIME_S: f64 = 2e-6;

/// Where each tag was, at any time.
pub(crate) struct Truth(pub(crate) IndexMap<Name, Course>);

/// One tag's true positions, in the order of time. Their z is NaN where the table has none.
#[derive(Default)]
pub(crate) struct Course {
    pub(crate) samples: Vec<(f64, DVec3)>,
    pause_s: f64,
}

impl Truth {
    pub(crate) fn new(positions: &[TruePosition]) -> Self {
        let mut courses = IndexMap::<Name, Course>::new();
        for true_position in positions {
            courses.entry(true_position.tag.clone()).or_default().samples.push((
                true_position.time_s,
                true_position.position.extend(true_position.z.unwrap_or(f64::NAN)),
            ));
        }
        for course in courses.values_mut() {
            let steps_s = sorted(course.samples.windows(2).map(|pair| pair[1].0 - pair[0].0));
            course.pause_s = SHORTEST_PAUSE_S.max(PAUSE_STEPS * quantile(&steps_s, 0.5));
        }
        Self(courses)
    }

    /// The time and the error of each fix for which there is a truth.
    pub(crate) fn errors_m(&self, track: &Track) -> impl Iterator<Item = (f64, f64)> {
        let course = self.0.get(&track.tag);
        (track.fixes.iter()).filter_map(move |fix| {
            Some((fix.time_s, course?.at(fix.time_s)?.truncate().distance(fix.position.truncate())))
        })
    }

    /// For each tracker that has a fix with a truth, its accuracy over all tags.
    pub(crate) fn score(&self, trackers: &[TrackerKind], tracks: &[Track]) -> Vec<Accuracy> {
        let accuracy = |&tracker: &TrackerKind| {
            let own = tracks.iter().filter(|track| track.tracker == tracker);
            let errors_m =
                sorted(own.clone().flat_map(|track| self.errors_m(track)).map(|(_, error_m)| error_m));
            (!errors_m.is_empty()).then(|| Accuracy {
                tracker,
                errors_m,
                distance_error_m: mean(own.clone().filter_map(|track| self.distance_error_m(track))),
                availability: self.availability(own),
            })
        };
        trackers.iter().filter_map(accuracy).collect()
    }

    /// By how much a track's length differs from the way really gone between its fixes, in plan.
    fn distance_error_m(&self, track: &Track) -> Option<f64> {
        let course = self.0.get(&track.tag)?;
        let steps = track
            .fixes
            .windows(2)
            .filter(|pair| pair[1].time_s - pair[0].time_s <= course.pause_s.max(2.0 * FRESH_S));
        let excesses_m = steps.filter_map(|pair| {
            let [first, end] =
                [0, 1].map(|side| course.samples.partition_point(|sample| sample.0 < pair[side].time_s));
            let between = course.samples.get(first..end)?.iter().map(|sample| sample.1);
            let places: Vec<_> = [course.at(pair[0].time_s)?]
                .into_iter()
                .chain(between)
                .chain([course.at(pair[1].time_s)?])
                .collect();
            let true_m: f64 = places.windows(2).map(|own| (own[1] - own[0]).truncate().length()).sum();
            Some((pair[1].position - pair[0].position).truncate().length() - true_m)
        });
        excesses_m.reduce(|sum_m, own_m| sum_m + own_m).map(f64::abs)
    }

    /// The share of all tags' time for which these tracks, one to a tag, have a fresh fix.
    fn availability<'a>(&self, tracks: impl Iterator<Item = &'a Track>) -> f64 {
        let span_s = |course: &Course| (course.samples[0].0, course.samples[course.samples.len() - 1].0);
        let served_s = tracks.filter_map(|track| {
            let (start_s, end_s) = span_s(self.0.get(&track.tag).filter(|_| !track.fixes.is_empty())?);
            let fixes_s = track.fixes.iter().map(|fix| fix.time_s.clamp(start_s, end_s));
            let times_s: Vec<_> = [start_s].into_iter().chain(fixes_s).chain([end_s]).collect();
            Some(times_s.windows(2).map(|pair| (pair[1] - pair[0]).min(FRESH_S)).sum::<f64>())
        });
        let all_s: f64 = self.0.values().map(span_s).map(|(start_s, end_s)| end_s - start_s).sum();
        (served_s.sum::<f64>() / all_s).min(1.0)
    }
}

impl Course {
    pub(crate) fn at(&self, time_s: f64) -> Option<DVec3> {
        let next = self.samples.partition_point(|&(sample_s, _)| sample_s < time_s - SAME_TIME_S);
        let &(end_s, end) = self.samples.get(next)?;
        if end_s <= time_s + SAME_TIME_S {
            return Some(end);
        }
        let (start_s, start) = self.samples[next.checked_sub(1)?];
        (end_s - start_s <= self.pause_s).then(|| start.lerp(end, (time_s - start_s) / (end_s - start_s)))
    }
}

/// One tracker's horizontal errors.
#[derive(Clone, Debug)]
pub struct Accuracy {
    /// Whose they are.
    pub tracker: TrackerKind,
    /// At least one, in ascending order.
    errors_m: Vec<f64>,
    /// The share of the time for which it has a fresh fix.
    pub availability: f64,
    /// The error in the total distance, as the mean over the tags. NaN for tracks of one fix.
    pub distance_error_m: f64,
}

impl Accuracy {
    /// The names of [`Accuracy::figures_m`], for people.
    pub const HEADINGS: [&str; 6] = ["mean", "median", "90%", "95%", "maximum", "RMSE"];

    /// The columns of `summary.csv`.
    pub fn figures_m(&self) -> [f64; 6] {
        let rmse_m = mean(self.errors_m.iter().map(|error_m| error_m * error_m)).sqrt();
        [
            self.mean_m(),
            self.quantile_m(0.5),
            self.quantile_m(0.9),
            self.quantile_m(0.95),
            self.max_m(),
            rmse_m,
        ]
    }

    /// Over several runs of about one length.
    pub(crate) fn pooled(runs: &[Option<Self>]) -> Option<Self> {
        let with_fixes = || runs.iter().flatten();
        Some(Self {
            tracker: with_fixes().next()?.tracker,
            errors_m: sorted(with_fixes().flat_map(|own| own.errors_m.iter().copied())),
            distance_error_m: mean(with_fixes().map(|own| own.distance_error_m)),
            availability: with_fixes().map(|own| own.availability).sum::<f64>() / runs.len() as f64,
        })
    }

    /// The mean error.
    pub fn mean_m(&self) -> f64 {
        mean(self.errors_m.iter().copied())
    }

    /// The largest error.
    pub fn max_m(&self) -> f64 {
        self.quantile_m(1.0)
    }

    pub(crate) fn quantile_m(&self, share: f64) -> f64 {
        quantile(&self.errors_m, share)
    }

    /// The error that holds for 90% of the time. Time without a fix counts as an endless error.
    pub(crate) fn p90_in_time_m(&self) -> f64 {
        if self.availability < 0.9 { f64::INFINITY } else { self.quantile_m(0.9 / self.availability) }
    }

    pub(crate) fn fixes(&self) -> usize {
        self.errors_m.len()
    }
}

/// `summary.csv`.
pub(crate) fn table(accuracies: &[Accuracy]) -> Rows {
    let mut rows = Rows::under("tracker,mean_m,p50_m,p90_m,p95_m,max_m,rmse_m,distance_error_m");
    for accuracy in accuracies {
        rows.text(&TextCell::new(accuracy.tracker.name()));
        accuracy
            .figures_m()
            .into_iter()
            .fold(&mut rows, Rows::number::<5>)
            .number::<5>(accuracy.distance_error_m)
            .end();
    }
    rows
}

#[cfg(test)]
mod tests {
    use glam::{dvec2, dvec3};
    use wavewalk_records::Fix;

    use super::*;

    #[test]
    fn errors_are_horizontal_and_skip_times_without_a_truth() {
        let at = |time_s| TruePosition { time_s, tag: "T".into(), position: dvec2(time_s, 0.0), z: None };
        let truth = Truth::new(&[0.0, 1.0, 2.0, 3.0, 100.0].map(at));
        let fixes = [(-1.0, 9.0), (0.5, 1.0), (1.25, -2.0), (3.0, 6.0), (50.0, 9.0), (101.0, 9.0)]
            .map(|(time_s, y)| Fix { time_s, position: dvec3(time_s, y, 7.0) });
        let track = Track { tag: "T".into(), tracker: TrackerKind::Ekf, fixes: fixes.into() };
        let [accuracy] = &truth.score(&TrackerKind::ON_RANGES, &[track])[..] else {
            panic!("one tracker ran")
        };
        let expected = [3.0, 2.0, 5.2, 5.6, 6.0, (41.0_f64 / 3.0).sqrt()];
        assert!(
            accuracy.figures_m().iter().zip(expected).all(|(got, expected)| (got - expected).abs() < 1e-12)
        );
    }
}
