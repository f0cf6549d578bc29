//! From runs to means with confidence intervals.

use std::collections::BTreeMap;
use std::path::Path;

use indexmap::IndexMap;
use wavewalk_noise::{confidence_95, mean};
use wavewalk_records::{Output, Rows, TextCell};

use super::Varied;
use super::state::{Figures, Manifest, Run};
use crate::{Error, Observer, report};

const FIGURES: [&str; 6] = ["mean", "p50", "p90", "p95", "max", "rmse"];

/// One tracker in one case, over all repeats.
#[derive(Clone, Debug)]
pub struct Line {
    pub(crate) case: usize,
    /// Of each key.
    pub values: Vec<String>,
    /// Its name.
    pub tracker: String,
    /// The means of the repeats' figures, as in `summary.csv`. NaN if it never has a fix.
    pub errors_m: [f64; 6],
    /// Half the width of each one's 95% confidence interval. NaN for a single repeat.
    pub intervals_m: [f64; 6],
    /// In the total distance.
    pub distance_error_m: f64,
    /// Those in which it has a fix.
    pub repeats: usize,
    /// The share of the time with a fresh fix.
    pub availability: f64,
    /// Per tag.
    pub update_rate_hz: f64,
}

/// A finished sweep.
pub struct Results {
    pub(crate) manifest: Manifest,
    /// Case by case.
    pub lines: Vec<Line>,
}

impl Results {
    pub(super) fn new(
        manifest: Manifest,
        done: &BTreeMap<Run, Vec<Figures>>,
        observer: &dyn Observer,
    ) -> Self {
        let mut repeats = IndexMap::<_, Vec<_>>::new();
        for (run, trackers) in done {
            trackers.iter().for_each(|own| repeats.entry((run.case, &own.tracker)).or_default().push(own));
        }
        let line = |((case, tracker), repeats): ((usize, &String), Vec<&Figures>)| {
            let columns: [Vec<f64>; 6] = std::array::from_fn(|column| {
                repeats.iter().filter_map(|own| Some(own.errors_m?[column])).collect()
            });
            Line {
                case,
                values: manifest.values(case).map(str::to_owned).collect(),
                tracker: tracker.clone(),
                errors_m: columns.each_ref().map(|column| mean(column.iter().copied())),
                intervals_m: columns.each_ref().map(|column| confidence_95(column)),
                distance_error_m: mean(repeats.iter().filter_map(|own| own.distance_error_m)),
                repeats: columns[0].len(),
                availability: mean(repeats.iter().map(|own| own.availability)),
                update_rate_hz: mean(repeats.iter().map(|own| own.update_rate_hz)),
            }
        };
        let lines = repeats.into_iter().map(line).collect();

        let mut stride = manifest.cases();
        for (index, Varied { key, values, .. }) in manifest.varied.iter().enumerate() {
            stride /= values.len();
            let with_first_value =
                |run: &Run| Run { case: run.case - stride * manifest.choices(run.case)[index], ..*run };
            if values.len() > 1 && done.iter().all(|(run, own)| done.get(&with_first_value(run)) == Some(own))
            {
                observer.warn(&format!(
                    "the key {key:?} changes no result: these radios, settings or trackers do not use it"
                ));
            }
        }
        Self { manifest, lines }
    }

    /// The varied keys.
    pub fn keys(&self) -> impl Iterator<Item = &str> {
        self.manifest.varied.iter().map(|own| &*own.key)
    }

    /// Of each case.
    pub fn repeats(&self) -> usize {
        self.manifest.repeats
    }

    fn table(&self) -> Rows {
        let mut rows = Rows::default();
        let figures = ["m", "ci95_m"]
            .map(|unit| FIGURES.map(|figure| format!("{figure}_{unit}")))
            .join(&"distance_error_m".to_owned());
        let others = figures.iter().map(String::as_str).chain(["repeats", "availability", "update_rate_hz"]);
        self.keys()
            .chain(["tracker"])
            .chain(others)
            .fold(&mut rows, |rows, name| rows.text(&TextCell::new(name)))
            .end();
        for line in &self.lines {
            line.values
                .iter()
                .chain([&line.tracker])
                .fold(&mut rows, |rows, text| rows.text(&TextCell::new(text)));
            line.errors_m
                .into_iter()
                .chain([line.distance_error_m])
                .chain(line.intervals_m)
                .fold(&mut rows, Rows::number::<5>);
            rows.count(line.repeats).number::<4>(line.availability).number::<4>(line.update_rate_hz).end();
        }
        rows
    }

    pub(super) fn write(&self, folder: &Path) -> Result<(), Error> {
        let mut output = Output::new(folder)?;
        output.add("results.csv", self.table().bytes())?;
        output.add("report.html", report::of_sweep(self)?.as_bytes())?;
        Ok(output.publish()?)
    }
}
