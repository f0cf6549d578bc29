//! The statistics of a tracker's horizontal position errors.

use wavewalk_noise::{mean, quantile, sorted};
use wavewalk_records::{Rows, TextCell};
use wavewalk_tracking::TrackerKind;

/// One tracker's horizontal errors, over all tags.
#[derive(Clone, Debug)]
pub struct Accuracy {
    /// The tracker that made the errors.
    pub tracker: TrackerKind,
    /// The error of each fix, in ascending order. There is at least one.
    pub(crate) errors_m: Vec<f64>,
    /// The fraction of the time for which the tracker has a fix that is at most 2 s old.
    pub availability: f64,
    /// The absolute error in the distance travelled, as the mean over the tags. NaN for tracks of one fix.
    pub distance_error_m: f64,
    /// The fraction of the fixes that lie within their own 95% ellipse. NaN for a tracker that gives none.
    pub within_ellipse: f64,
}

impl Accuracy {
    /// The headings of the six error statistics, as reports show them.
    pub const HEADINGS: [&str; 6] = ["mean", "median", "90%", "95%", "maximum", "RMSE"];

    /// The error statistics, in the order of [`Accuracy::HEADINGS`].
    pub fn statistics_m(&self) -> [f64; 6] {
        let rmse_m = mean(self.errors_m.iter().map(|error_m| error_m * error_m)).sqrt();
        let [median_m, p90_m, p95_m] = [0.5, 0.9, 0.95].map(|fraction| self.quantile_m(fraction));
        [self.mean_m(), median_m, p90_m, p95_m, self.max_m(), rmse_m]
    }

    /// Pools the errors of several runs of about the same duration. A run without any fix is None, and counts
    /// as unavailable throughout. None if no run has a fix.
    pub fn pooled(runs: &[Option<Self>]) -> Option<Self> {
        let with_fixes = || runs.iter().flatten();
        Some(Self {
            tracker: with_fixes().next()?.tracker,
            errors_m: sorted(with_fixes().flat_map(|run| run.errors_m.iter().copied())),
            distance_error_m: mean(with_fixes().map(|run| run.distance_error_m)),
            within_ellipse: mean(with_fixes().map(|run| run.within_ellipse)),
            availability: with_fixes().map(|run| run.availability).sum::<f64>() / runs.len() as f64,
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

    /// The quantile of the errors: `fraction` of the fixes have an error up to this.
    pub fn quantile_m(&self, fraction: f64) -> f64 {
        quantile(&self.errors_m, fraction)
    }

    /// The error that is not exceeded for 90% of the time. Time without a fix counts as an infinite error.
    pub fn p90_in_time_m(&self) -> f64 {
        if self.availability < 0.9 { f64::INFINITY } else { self.quantile_m(0.9 / self.availability) }
    }

    /// The number of fixes that were scored.
    pub fn fix_count(&self) -> usize {
        self.errors_m.len()
    }
}

/// The rows of `summary.csv`.
pub fn summary_table(accuracies: &[Accuracy]) -> Rows {
    let mut rows =
        Rows::with_header("tracker,mean_m,p50_m,p90_m,p95_m,max_m,rmse_m,distance_error_m,within_ellipse");
    for accuracy in accuracies {
        rows.text(&TextCell::new(accuracy.tracker.name()));
        for statistic_m in accuracy.statistics_m() {
            rows.number::<5>(statistic_m);
        }
        rows.number::<5>(accuracy.distance_error_m).number::<4>(accuracy.within_ellipse).end();
    }
    rows
}
