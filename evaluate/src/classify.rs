//! The `classify` command: trains a random forest for NLOS identification, and cross-validates it.

use std::path::Path;

use indexmap::IndexSet;
use rayon::prelude::*;
use wavewalk_channel::{BackendChoice, LabelledReading, TraceOverrides, Tracer, labelled_readings};
use wavewalk_records::{FileError, Rows, read};
use wavewalk_scene::{Error, Observer, Scene, Site, SiteOptions, reading};
use wavewalk_tracking::learning::{NlosForest, Powers};

use crate::classifier_file::load_classifier;

/// With up to this number of links, the cross-validation leaves out one link at a time.
const MAX_LEAVE_ONE_OUT_LINKS: usize = 40;
/// The number of cross-validation folds when there are too many links to leave out one at a time.
const FOLDS: usize = 10;
/// A larger training set is subsampled, since more readings only make training slower.
const MAX_TRAINING_READINGS: usize = 20_000;

/// How to simulate labelled readings from a scene, and to train on them.
#[derive(Clone, Debug, Default)]
pub struct ClassifyOptions {
    /// Which radio and which anchors to use.
    pub site: SiteOptions,
    /// The limits on ray tracing that override the scene's.
    pub overrides: TraceOverrides,
    /// Whether to trace on the CPU or the GPU.
    pub backend: BackendChoice,
    /// Seeds the receiver's noise and the forest's training.
    pub seed: u64,
}

/// The confusion matrix of an NLOS classifier, in numbers of readings.
#[derive(Clone, Copy, Debug, Default)]
pub struct Confusion {
    /// LOS readings that were classified as LOS.
    pub true_los: usize,
    /// LOS readings that were classified as NLOS.
    pub false_nlos: usize,
    /// NLOS readings that were classified as NLOS.
    pub true_nlos: usize,
    /// NLOS readings that were classified as LOS.
    pub false_los: usize,
}

impl Confusion {
    fn count(&mut self, is_los: bool, is_predicted_los: bool) {
        match (is_los, is_predicted_los) {
            (true, true) => self.true_los += 1,
            (true, false) => self.false_nlos += 1,
            (false, false) => self.true_nlos += 1,
            (false, true) => self.false_los += 1,
        }
    }

    /// The number of readings.
    pub fn total(self) -> usize {
        self.true_los + self.false_nlos + self.true_nlos + self.false_los
    }

    /// The accuracy: the fraction of all readings that were classified correctly.
    pub fn fraction_right(self) -> f64 {
        (self.true_los + self.true_nlos) as f64 / self.total() as f64
    }
}

/// How well labelled readings are classified as LOS or NLOS by a random forest, and by the 6 dB rule (NLOS if
/// the first-path power is over 6 dB below the total).
pub struct Classified {
    /// The number of links. A link is one anchor and one tag position, or one that the input table names.
    pub links: usize,
    /// The number of cross-validation folds. None if the forest was loaded from a file.
    pub folds: Option<usize>,
    /// The confusion matrix of the forest.
    pub forest: Confusion,
    /// The confusion matrix of the 6 dB rule: NLOS if the first-path power is over 6 dB below the total.
    pub threshold: Confusion,
    /// The forest that was trained on all readings. None if a forest was loaded from a file instead.
    pub trained: Option<NlosForest>,
    /// The rows of `predictions.csv`.
    pub predictions: Rows,
}

/// Trains a forest on evenly subsampled readings. None unless there are both LOS and NLOS readings.
pub fn train_classifier<'a>(
    readings: impl Iterator<Item = &'a LabelledReading>,
    seed: u64,
) -> Option<NlosForest> {
    let readings: Vec<_> = readings.collect();
    let subsample = readings.iter().step_by(readings.len() / MAX_TRAINING_READINGS + 1);
    NlosForest::train(subsample.map(|reading| (powers_of(reading), reading.is_los)), seed)
}

fn powers_of(reading: &LabelledReading) -> Powers {
    let [rssi_dbm, first_path_dbm] = reading.powers_dbm;
    Powers { rssi_dbm, first_path_dbm }
}

/// Evaluates the forest in the file `classifier`, or else trains one and cross-validates it.
/// `source` is a table of labelled readings, or a scene to simulate them in if its name ends in `.ron`.
pub fn classify(
    source: &Path,
    classifier: Option<&Path>,
    options: &ClassifyOptions,
    observer: &dyn Observer,
) -> Result<Classified, Error> {
    let given = classifier.map(|file| load_classifier(file, observer)).transpose()?;
    let readings = match source.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("ron")) {
        true => simulate_readings(&Scene::load(source, observer)?, options, observer)?,
        false => read_labelled(source, observer)?,
    };
    let links: IndexSet<_> = readings.iter().map(|reading| reading.link).collect();
    let folds = if links.len() <= MAX_LEAVE_ONE_OUT_LINKS { links.len() } else { FOLDS };

    let (trained, predicted_los) = match &given {
        Some(forest) => (None, readings.iter().map(|reading| forest.is_los(powers_of(reading))).collect()),
        None => {
            let forest = train_classifier(readings.iter(), options.seed)
                .ok_or_else(|| FileError::new(source, "training needs both LOS and NLOS links"))?;
            (Some(forest), cross_validate(&readings, &links, folds, options.seed))
        }
    };

    let mut predictions = Rows::with_header("link,rssi_dbm,first_path_dbm,line_of_sight,predicted");
    let (mut forest, mut threshold) = (Confusion::default(), Confusion::default());
    for (reading, is_predicted_los) in readings.iter().zip(predicted_los) {
        let (powers, is_los) = (powers_of(reading), reading.is_los);
        forest.count(is_los, is_predicted_los);
        threshold.count(is_los, powers.is_los_by_threshold());
        predictions
            .count(reading.link)
            .number::<2>(powers.rssi_dbm)
            .number::<2>(powers.first_path_dbm)
            .count(is_los.into())
            .count(is_predicted_los.into())
            .end();
    }
    let folds = given.is_none().then_some(folds);
    Ok(Classified { links: links.len(), folds, forest, threshold, trained, predictions })
}

/// Grouped k-fold cross-validation: predicts whether each reading is LOS with a forest that was trained
/// without the reading's link. The readings of one link are nearly alike, so they must all be in one fold.
fn cross_validate(
    readings: &[LabelledReading],
    links: &IndexSet<usize>,
    folds: usize,
    seed: u64,
) -> Vec<bool> {
    let fold_of = |reading: &LabelledReading| links.get_index_of(&reading.link).unwrap_or(0) % folds;
    let train_without =
        |fold| train_classifier(readings.iter().filter(|reading| fold_of(reading) != fold), seed);
    let forests: Vec<_> = (0..folds).into_par_iter().map(train_without).collect();
    let predict = |reading: &LabelledReading| match &forests[fold_of(reading)] {
        Some(forest) => forest.is_los(powers_of(reading)),
        // This fold holds every link of one class, so no forest could be trained.
        // Its readings count as misclassified.
        None => !reading.is_los,
    };
    readings.iter().map(predict).collect()
}

fn simulate_readings(
    scene: &Scene,
    options: &ClassifyOptions,
    observer: &dyn Observer,
) -> Result<Vec<LabelledReading>, Error> {
    let site = Site::new(scene, &options.site, observer)?;
    site.require_anchors()?;
    let Some(radio) = site.radio.ranging().filter(|radio| radio.reports_first_path()) else {
        let kind = if site.radio.measures_range() { "reports no first-path power" } else { "is narrowband" };
        let message = format!("classify needs a UWB radio, and {:?} {kind}", site.radio_name);
        return Err(Error::Call(message));
    };
    let tracer = Tracer::new(&site, options.overrides, options.backend, observer)?;
    let readings = labelled_readings(&site, radio, &tracer, options.seed)?;
    tracer.conclude(&[], observer);
    if readings.is_empty() {
        return Err(FileError::new(&scene.source.file, "no anchor is heard anywhere on the floor").into());
    }
    Ok(readings)
}

/// Reads the rows that have an RSSI, a first-path power and a LOS/NLOS label, and numbers their links in the
/// order of first appearance.
fn read_labelled(file: &Path, observer: &dyn Observer) -> Result<Vec<LabelledReading>, Error> {
    let rows = reading(observer, |reader| read::static_ranges(file, reader))?;
    let (mut links, mut labelled) = (IndexSet::new(), Vec::new());
    for row in &rows {
        let (Some(rssi_dbm), Some(first_path_dbm), Some(is_los)) =
            (row.rssi_dbm, row.first_path_dbm, row.has_line_of_sight)
        else {
            continue;
        };
        // The tag's position tells links apart only where the table does not name them.
        let [_, link_name] = &row.names;
        let position =
            row.position.map(|coordinate| coordinate.filter(|_| link_name.is_none()).map(f64::to_bits));
        let (link, _) = links.insert_full((&row.anchor, &row.names, position));
        labelled.push(LabelledReading { link, powers_dbm: [rssi_dbm, first_path_dbm], is_los });
    }
    let columns = "rssi_dbm, first_path_dbm and a label such as LOS or NLOS";
    if labelled.is_empty() {
        return Err(FileError::new(file, format!("no row has {columns}")).into());
    }
    let mean_gap_db = |is_los: bool| {
        let of_class = labelled.iter().filter(|reading| reading.is_los == is_los);
        wavewalk_noise::mean(of_class.map(|reading| reading.powers_dbm[0] - reading.powers_dbm[1]))
    };
    if mean_gap_db(true) > mean_gap_db(false) + 1.0 {
        let cause = "the rows labelled LOS have the weaker first paths, so the labels seem to be the wrong way round; \
                     1, true and yes mean LOS";
        observer.warn(&FileError::new(file, cause).to_string());
    }
    if labelled.len() < rows.len() {
        let cause = format!("left out {} rows that lack one of {columns}", rows.len() - labelled.len());
        observer.warn(&FileError::new(file, cause).to_string());
    }
    Ok(labelled)
}
