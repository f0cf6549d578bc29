//! The records that pass between simulation, logs and trackers.

use std::sync::Arc;

use glam::{DMat2, DVec2, DVec3};

/// Standard gravity, g₀.
pub const GRAVITY_M_PER_S2: f64 = 9.806_65;

/// A record, and the line of the file that it came from.
pub type WithLine<T> = (T, u64);

/// The name of a tag or an anchor. Many records share one string.
pub type Name = Arc<str>;

/// A radio at a known position.
#[derive(Clone, Debug, PartialEq)]
pub struct Anchor {
    /// The name, which is unique among the anchors.
    pub id: Name,
    /// The antenna's position in metres.
    pub position: DVec3,
}

/// One range measurement between a tag and an anchor.
#[derive(Clone, Debug, PartialEq)]
pub struct Range {
    /// The time, on any clock that the whole log shares.
    pub time_s: f64,
    /// The tag's name.
    pub tag: Name,
    /// The anchor's index in the list of anchors.
    pub anchor: usize,
    /// The range as the radio reports it.
    pub range_m: f64,
    /// The received power of all paths together.
    pub rssi_dbm: Option<f64>,
    /// The first-path power.
    pub first_path_dbm: Option<f64>,
}

/// One time difference of arrival (TDoA) of a blink, a single frame from a tag, at two anchors.
#[derive(Clone, Debug, PartialEq)]
pub struct Tdoa {
    /// The time of the blink. All measurements of one blink share it.
    pub time_s: f64,
    /// The tag that sent the blink.
    pub tag: Name,
    /// The anchor's index in the list of anchors.
    pub anchor: usize,
    /// The index of the reference anchor.
    pub reference: usize,
    /// The TDoA as a distance: c·(arrival at the anchor − arrival at the reference).
    pub difference_m: f64,
}

/// The RSSI of one narrowband packet at one anchor.
#[derive(Clone, Debug, PartialEq)]
pub struct Rssi {
    /// The time, on any clock that the whole log shares.
    pub time_s: f64,
    /// The tag that sent the packet.
    pub tag: Name,
    /// The anchor's index in the list of anchors.
    pub anchor: usize,
    /// The RSSI as the radio reports it.
    pub rssi_dbm: f64,
    /// The centre frequency of the packet's channel. NaN if it is unknown.
    pub frequency_ghz: f64,
}

/// Drops the sentinel values by which public RSSI data sets mean "not received": 100, 0,
/// −110, −200 and the like.
pub(crate) fn received_dbm(rssi_dbm: Option<f64>) -> Option<f64> {
    rssi_dbm.filter(|&rssi_dbm| rssi_dbm < 50.0 && rssi_dbm != 0.0 && rssi_dbm != -110.0 && rssi_dbm > -199.0)
}

/// One range measured with the tag at rest, for fitting noise or classifying LOS and NLOS.
#[derive(Clone, Debug, PartialEq)]
pub struct StaticRange {
    /// The anchor's id.
    pub anchor: Name,
    /// The table's `tag` and `link` cells, if it has them. They help to tell one
    /// anchor–tag link from another.
    pub names: [Option<Name>; 2],
    /// The tag's x, y and z, as far as the table gives them.
    pub position: [Option<f64>; 3],
    /// The range as the radio reports it.
    pub range_m: f64,
    /// The received power of all paths together.
    pub rssi_dbm: Option<f64>,
    /// The first-path power.
    pub first_path_dbm: Option<f64>,
    /// The link's label, if it has one: true for LOS, false for NLOS.
    pub has_line_of_sight: Option<bool>,
}

/// One reading of a site survey: what a radio measured at a known position.
#[derive(Clone, Debug, PartialEq)]
pub struct SurveySample {
    /// The anchor's index in the list of anchors.
    pub anchor: usize,
    /// The horizontal position in metres.
    pub position: DVec2,
    /// The height, if the table gives it.
    pub z: Option<f64>,
    /// The range in metres, the received power in dBm and the first-path power in dBm. NaN for a
    /// missing value.
    pub values: [f64; 3],
}

/// Ground truth: where a tag really was.
#[derive(Clone, Debug, PartialEq)]
pub struct TruePosition {
    /// The time, on the measurements' clock.
    pub time_s: f64,
    /// The tag's name.
    pub tag: Name,
    /// The horizontal position in metres.
    pub position: DVec2,
    /// The height, if it is known.
    pub z: Option<f64>,
}

/// A position fix: a tracker's estimate of where a tag is.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Fix {
    /// The time of the last measurement used.
    pub time_s: f64,
    /// The estimated position in metres.
    pub position: DVec3,
    /// The uncertainty of x and y, from the trackers that give one.
    pub uncertainty: Option<Uncertainty>,
}

impl Fix {
    /// A fix without an uncertainty.
    pub fn new(time_s: f64, position: DVec3) -> Self {
        Self { time_s, position, uncertainty: None }
    }

    /// Adds the uncertainty that a covariance of x and y stands for.
    pub fn with_covariance(self, covariance: DMat2) -> Self {
        let [sigma_x_m, sigma_y_m] = [covariance.x_axis.x, covariance.y_axis.y].map(f64::sqrt);
        let correlation = (covariance.x_axis.y / (sigma_x_m * sigma_y_m)).clamp(-0.99999, 0.99999) as f32;
        let uncertainty =
            Uncertainty { sigma_x_m: sigma_x_m as f32, sigma_y_m: sigma_y_m as f32, correlation };
        Self { uncertainty: correlation.is_finite().then_some(uncertainty), ..self }
    }
}

/// The Gaussian uncertainty of a horizontal position.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Uncertainty {
    /// The standard deviation of x.
    pub sigma_x_m: f32,
    /// The standard deviation of y.
    pub sigma_y_m: f32,
    /// The correlation of x and y.
    pub correlation: f32,
}

impl Uncertainty {
    /// Whether an error lies within the ellipse that holds 95% of them.
    pub fn holds(self, error: DVec2) -> bool {
        /// The 95% point of χ² with two degrees of freedom, −2 ln 0.05.
        const CHI_SQUARED_95: f64 = 5.991;
        let (u, v) = (error.x / f64::from(self.sigma_x_m), error.y / f64::from(self.sigma_y_m));
        let correlation = f64::from(self.correlation);
        u * u - 2.0 * correlation * u * v + v * v <= CHI_SQUARED_95 * (1.0 - correlation * correlation)
    }
}

/// The longest interval between two rows of a ground truth or a trajectory that is interpolated: ten times
/// their median interval, and at least 2 s. A longer one is a gap.
pub fn max_interpolated_s(median_interval_s: f64) -> f64 {
    2_f64.max(10.0 * median_interval_s)
}
