//! What a calibration found, and its tables.

use wavewalk_noise::mean;
use wavewalk_records::{Anchor, FileError, Output, Rows, TextCell};

use super::links::{Link, Values};

/// The stem of each quantity's columns, its unit there, and that of its errors.
pub const QUANTITIES: [(&str, &str, &str); 3] =
    [("range", "m", "m"), ("rssi", "dbm", "dB"), ("first_path", "dbm", "dB")];
/// The data must at least take this much off a prior's deviation.
const DETERMINED: f64 = 0.7;

/// One parameter.
#[derive(Clone, Debug)]
pub struct Estimate {
    /// Its setting's, in the scene.
    pub name: String,
    /// The prior's mean.
    pub before: f64,
    /// The most probable value.
    pub after: f64,
    /// Two deviations either way.
    pub interval: [f64; 2],
    /// The deviation, as a share of the prior's.
    pub left_open: f64,
}

impl Estimate {
    /// Whether it follows from the data, more than from the prior.
    pub fn is_determined(&self) -> bool {
        self.left_open < DETERMINED
    }
}

/// One model's predictions of each link.
#[derive(Clone, Debug)]
pub struct Comparison {
    pub(crate) before: Vec<Values>,
    pub(crate) after: Vec<Values>,
    /// By a fit that has not seen the link.
    pub(crate) held_out: Vec<Values>,
    /// How many such fits there are.
    pub folds: usize,
}

impl Comparison {
    /// Before, after and cross-validated.
    pub(crate) fn stages(&self) -> [&[Values]; 3] {
        [&self.before, &self.after, &self.held_out]
    }
}

/// A finished calibration.
pub struct Calibrated {
    pub(crate) anchors: Vec<Anchor>,
    pub(crate) links: Vec<Link>,
    /// The ray tracer's.
    pub traced: Comparison,
    /// For a narrowband radio.
    pub dominant_path: Option<Comparison>,
    /// All parameters.
    pub estimates: Vec<Estimate>,
}

/// How one model predicts one quantity.
pub struct Errors {
    /// The model's name.
    pub model: &'static str,
    /// An index into [`QUANTITIES`].
    pub quantity: usize,
    /// Those that measured it.
    pub links: usize,
    /// Of those, the ones that the cross-validated model does not hear.
    pub unheard: usize,
    /// The mean absolute error before, after and cross-validated.
    pub means: [f64; 3],
}

impl Calibrated {
    /// For each quantity that was measured.
    pub fn errors(&self) -> Vec<Errors> {
        let models = [("ray-traced", &self.traced)]
            .into_iter()
            .chain(self.dominant_path.iter().map(|own| ("dominant-path", own)));
        let errors = models.flat_map(|model| (0..3).map(move |quantity| (model, quantity))).map(
            |((model, own), quantity)| {
                let errors = |predicted: &[Values]| -> Vec<f64> {
                    let measured = self
                        .links
                        .iter()
                        .zip(predicted)
                        .filter(|(link, _)| link.measured[quantity].is_finite());
                    measured.map(|(link, own)| (own[quantity] - link.measured[quantity]).abs()).collect()
                };
                let held_out = errors(&own.held_out);
                let means = own
                    .stages()
                    .map(|predicted| mean(errors(predicted).into_iter().filter(|error| error.is_finite())));
                Errors {
                    model,
                    quantity,
                    links: held_out.len(),
                    unheard: held_out.iter().filter(|error| error.is_nan()).count(),
                    means,
                }
            },
        );
        errors.filter(|own| own.links > 0).collect()
    }

    pub(super) fn write(&self, output: &mut Output) -> Result<(), FileError> {
        let columns = QUANTITIES.map(|(stem, unit, _)| {
            ["", "_before", "_after", "_held_out"].map(|stage| format!("{stem}{stage}_{unit}"))
        });
        let mut rows =
            Rows::under(&format!("anchor,x,y,z,readings,fold,{}", columns.as_flattened().join(",")));
        for (index, link) in self.links.iter().enumerate() {
            link.place
                .to_array()
                .into_iter()
                .fold(rows.text(&TextCell::new(&self.anchors[link.anchor].id)), Rows::number::<3>);
            rows.count(link.readings).count(link.fold);
            for quantity in 0..3 {
                let predicted = self.traced.stages().map(|own| own[index][quantity]);
                predicted.into_iter().fold(rows.number::<4>(link.measured[quantity]), Rows::number::<4>);
            }
            rows.end();
        }
        output.add("residuals.csv", rows.bytes())?;

        let mut rows = Rows::under("parameter,before,after,low,high,determined");
        for own in &self.estimates {
            [own.before, own.after, own.interval[0], own.interval[1]]
                .into_iter()
                .fold(rows.text(&TextCell::new(&own.name)), Rows::number::<5>);
            rows.count(own.is_determined().into()).end();
        }
        output.add("parameters.csv", rows.bytes())
    }
}
