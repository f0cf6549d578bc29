//! The measurements of one time step, and their likelihood at a position. The constants are empirical.

use std::collections::BTreeMap;

use glam::{DVec2, DVec3};

use crate::adaptive::Bank;
use crate::adaptive::noise::{Side, position_cost};
use crate::context::Context;
use crate::ranging::epoch::Epoch;
use crate::tracker::Measurement;

/// A link's range error lasts for about this time, so its ranges within it count as one.
const RANGE_CORRELATION_S: f64 = 0.5;
/// The same for the error of a radio map.
const RSSI_CORRELATION_S: f64 = 2.0;

/// Collects a tag's measurements. The EKF's bank runs alongside, to learn the noise, the offset and the
/// height.
pub(super) struct Evidence<'a> {
    context: Context<'a>,
    /// The banks for ranges and for TDoA. None without anchors that can fix a position.
    banks: Option<[Bank; 2]>,
    /// The newest epoch of each set of anchors.
    epochs: BTreeMap<Vec<usize>, Epoch>,
    /// Each anchor's sum and count of RSSI readings.
    rssi_dbm: BTreeMap<usize, (f64, f64)>,
    /// When each set of anchors, and each anchor's RSSI, was last used.
    epoch_used_s: BTreeMap<Vec<usize>, f64>,
    rssi_used_s: BTreeMap<usize, f64>,
}

/// One range, or one epoch of pseudoranges.
struct RangeTerm {
    /// Each anchor's position, less the tag's height, and its range.
    arrivals: Vec<(DVec3, f64)>,
    sigma_m: f64,
    weight: f64,
}

/// The negative log-likelihood of one time step's measurements.
pub(super) struct Likelihood<'a> {
    context: Context<'a>,
    ranges: Vec<RangeTerm>,
    /// Each anchor, its mean RSSI and its weight.
    rssi: Vec<(usize, f32, f32)>,
    pub(super) tag_z: f64,
}

/// The weight of a link's measurement: the fraction of a correlation time since its last one.
fn weight<K: Ord>(used_s: &mut BTreeMap<K, f64>, link: K, time_s: f64, correlation_s: f64) -> f64 {
    used_s.retain(|_, then_s| time_s - *then_s < correlation_s);
    used_s.insert(link, time_s).map_or(1.0, |then_s| (time_s - then_s) / correlation_s)
}

impl<'a> Evidence<'a> {
    pub(super) fn new(context: Context<'a>) -> Self {
        Self {
            context,
            banks: Bank::new(context, false).zip(Bank::new(context, true)).map(Into::into),
            epochs: BTreeMap::new(),
            rssi_dbm: BTreeMap::new(),
            epoch_used_s: BTreeMap::new(),
            rssi_used_s: BTreeMap::new(),
        }
    }

    /// Returns whether the measurement is of use.
    pub(super) fn push(&mut self, measurement: Measurement) -> bool {
        if let Measurement::Rssi(reading) = measurement {
            let (sum_dbm, count) = self.rssi_dbm.entry(reading.anchor).or_default();
            (*sum_dbm, *count) = (*sum_dbm + reading.rssi_dbm, *count + 1.0);
            return self.context.radio_map.is_some();
        }
        let Some((epoch, banks)) = self.context.epoch_of(measurement).zip(self.banks.as_mut()) else {
            return false;
        };
        banks[usize::from(epoch.has_pseudoranges())].update(&epoch);
        self.epochs.insert(epoch.arrivals.iter().map(|arrival| arrival.anchor).collect(), epoch);
        true
    }

    pub(super) fn has_ranges(&self) -> bool {
        !self.epochs.is_empty()
    }

    /// Takes out the measurements so far.
    pub(super) fn take(&mut self, time_s: f64) -> Likelihood<'a> {
        let context = self.context;
        let mut tag_z = context.radio_map.map_or(context.tag_z, |map| map.z);
        let mut ranges = Vec::new();
        for (link, epoch) in std::mem::take(&mut self.epochs) {
            let Some(banks) = &self.banks else { break };
            let bank = &banks[usize::from(epoch.has_pseudoranges())];
            tag_z = bank.tag_z();
            let arrivals = epoch.arrivals.iter().map(|arrival| {
                (
                    context.anchors[arrival.anchor].position - DVec3::Z * tag_z,
                    arrival.range_m - bank.offset_m(),
                )
            });
            ranges.push(RangeTerm {
                arrivals: arrivals.collect(),
                sigma_m: bank.sigma_m(),
                weight: weight(&mut self.epoch_used_s, link, time_s, RANGE_CORRELATION_S),
            });
        }
        let rssi = std::mem::take(&mut self.rssi_dbm).into_iter().map(|(anchor, (sum_dbm, count))| {
            let weight = weight(&mut self.rssi_used_s, anchor, time_s, RSSI_CORRELATION_S);
            (anchor, (sum_dbm / count) as f32, weight as f32)
        });
        Likelihood { context, ranges, rssi: rssi.collect(), tag_z }
    }
}

impl Likelihood<'_> {
    /// The sum of the weights, which is the number of independent measurements.
    pub(super) fn weight(&self) -> f64 {
        let of_ranges = self.ranges.iter().map(|term| term.weight * (term.arrivals.len() - 1).max(1) as f64);
        of_ranges.chain(self.rssi.iter().map(|&(_, _, weight)| weight.into())).sum()
    }

    /// `blur_m` is how far the tag may be from `position`, for the size of a cell and the length of the step.
    pub(super) fn cost_at(&self, position: DVec2, blur_m: f64) -> f64 {
        let of_ranges: f64 =
            self.ranges.iter().map(|term| term.weight * term.cost_at(position, blur_m)).sum();
        let map = self.context.radio_map.filter(|_| !self.rssi.is_empty());
        of_ranges + map.map_or(0.0, |map| map.cost_near(position, &self.rssi).into())
    }
}

impl RangeTerm {
    fn cost_at(&self, position: DVec2, blur_m: f64) -> f64 {
        let variance_m2 = self.sigma_m.powi(2) + blur_m.powi(2);
        let residual_m = |&(anchor, range_m): &(DVec3, f64)| range_m - anchor.distance(position.extend(0.0));
        let of_difference = |residual_m: f64| Side::Either.cost(residual_m / (2.0 * variance_m2).sqrt());
        match &self.arrivals[..] {
            [range] => position_cost(residual_m(range) / variance_m2.sqrt()),
            [first, second] => of_difference(residual_m(first) - residual_m(second)),
            blink => {
                let mut residuals_m: Vec<_> = blink.iter().map(residual_m).collect();
                let (_, &mut median_m, _) =
                    residuals_m.select_nth_unstable_by((blink.len() - 1) / 2, f64::total_cmp);
                residuals_m.iter().map(|residual_m| of_difference(residual_m - median_m)).sum()
            }
        }
    }
}
