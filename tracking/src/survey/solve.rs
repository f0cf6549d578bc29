//! Runs the adjustment from several starts, leaves NLOS links out, and refuses what the ranges do not fix.

use glam::DVec2;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rayon::prelude::*;

use super::adjustment::Adjustment;
use super::initial::{framed, scaled};
use super::network::{Link, Network};
use crate::ranging::layout::spans_the_plane;

/// The standard deviation of a range that is assumed at first, and the least that the residuals can make it.
const START_SIGMA_M: f64 = 0.03;
const MIN_SIGMA_M: f64 = 0.005;
/// Each guess of the shortest link's true length, as a fraction of the span of the ranges, gives a starting
/// offset. An uncalibrated DW1000 reads 154 m long.
const SHORTEST_LINK_GUESSES: [f64; 3] = [0.1, 0.3, 0.7];
/// Each starting offset is tried as it is, and with the positions scattered by these fractions of that span.
const SCATTERS: [f64; 4] = [0.0, 0.1, 0.2, 0.4];
/// A link is left out if it is too long by this many standard deviations.
const OUTLIER_SIGMAS: f64 = 4.0;
const MAX_OUTLIER_FRACTION: f64 = 0.3;
/// From this many degrees of freedom on, the noise is judged by the median residual, which outliers cannot
/// mask.
const MIN_ROBUST_FREEDOM: f64 = 30.0;
/// A position is refused if it is less certain than this, or if another one this far off has a χ² within
/// [`RIVAL_COST`].
const MAX_SIGMA_M: f64 = 1.0;
const RIVAL_COST: f64 = 9.0;

/// One anchor's result.
#[derive(Clone, Copy, Debug)]
pub struct Located {
    /// Its x and y.
    pub position: DVec2,
    /// Their standard deviations.
    pub sigma_m: DVec2,
    /// What the anchor adds to each of its ranges.
    pub offset_m: f64,
    /// Its standard deviation.
    pub offset_sigma_m: f64,
}

/// The result of a survey.
#[derive(Clone, Debug)]
pub struct Survey {
    /// The anchors, in the network's order.
    pub anchors: Vec<Located>,
    /// The standard deviation of the ranges that were kept.
    pub range_sigma_m: f64,
    /// The links that were left out as NLOS, each with the metres by which it is too long.
    pub left_out: Vec<(Link, f64)>,
}

/// Why the ranges do not fix the anchors. The numbers are indices of nodes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Refusal {
    /// Some positions are known, but they leave the frame's turn or its mirror image open.
    Frame,
    /// No links join this node to the first.
    Disconnected(usize),
    /// There are no more ranges than unknowns, so nothing checks them.
    TooFewLinks,
    /// This anchor's position is uncertain, or another one fits as well.
    Undetermined(usize),
}

/// Finds the anchors' positions and offsets.
pub fn solve(network: &Network) -> Result<Survey, Refusal> {
    let known = network.nodes.iter().filter_map(|node| node.known);
    if known.clone().next().is_some() && !spans_the_plane(known) {
        return Err(Refusal::Frame);
    }
    if network.anchors < 3 || network.links.is_empty() {
        return Err(Refusal::TooFewLinks);
    }
    let mut best = minima(network, START_SIGMA_M)?.swap_remove(0);
    let mut left_out = Vec::new();
    while let Some(index) =
        outlier(&best).filter(|_| (left_out.len() as f64) < MAX_OUTLIER_FRACTION * network.links.len() as f64)
    {
        left_out.push(best.network.links.remove(index));
        best.converge();
    }
    // Variance component estimation: the residuals set the ranges' weight against the offsets' prior.
    for _ in 0..2 {
        let (sigma_m, freedom) = noise(&best).ok_or(Refusal::TooFewLinks)?;
        // A few residuals can be small by chance.
        best.range_sigma_m = (sigma_m * (1.0 + 2.0 / freedom)).max(MIN_SIGMA_M);
        best.converge();
    }
    // Outliers may have hidden the true minimum and its rivals, so the search runs again without them.
    let mut all = minima(&best.network, best.range_sigma_m)?;
    all.push(best);
    all.sort_by(|a, b| a.cost().total_cmp(&b.cost()));
    let best = &all[0];

    let covariance = best.covariance().ok_or(Refusal::TooFewLinks)?;
    let sigma_of = |index: usize| covariance[(index, index)].sqrt();
    let locate = |anchor: usize| {
        let (position, sigma_m) =
            (best.position(anchor), DVec2::new(sigma_of(2 * anchor), sigma_of(2 * anchor + 1)));
        let mut rivals = all.iter().filter(|rival| rival.cost() < best.cost() + RIVAL_COST);
        if sigma_m.length() > MAX_SIGMA_M
            || rivals.any(|rival| rival.position(anchor).distance(position) > MAX_SIGMA_M)
        {
            return Err(Refusal::Undetermined(anchor));
        }
        let offset = best.offset_index(anchor);
        Ok(Located { position, sigma_m, offset_m: best.unknowns[offset], offset_sigma_m: sigma_of(offset) })
    };
    Ok(Survey {
        anchors: (0..network.anchors).map(locate).collect::<Result<_, _>>()?,
        range_sigma_m: best.range_sigma_m,
        left_out: left_out
            .into_iter()
            .map(|link| (link, best.equation(&link).residual * best.range_sigma_m))
            .collect(),
    })
}

/// The standard deviation of the ranges, and its degrees of freedom. None if there is not even one.
fn noise(adjustment: &Adjustment) -> Option<(f64, f64)> {
    let covariance = adjustment.covariance()?;
    let equations = || adjustment.network.links.iter().map(|link| adjustment.equation(link));
    let freedom: f64 = equations().map(|equation| 1.0 - equation.leverage(&covariance)).sum();
    let squares: f64 = equations().map(|equation| equation.residual.powi(2)).sum();
    (freedom >= 1.0).then(|| (adjustment.range_sigma_m * (squares / freedom).sqrt(), freedom))
}

/// The local minima from all starts, the best first.
fn minima(network: &Network, range_sigma_m: f64) -> Result<Vec<Adjustment>, Refusal> {
    let ranges_m = || network.links.iter().map(|link| link.range_m);
    let [shortest_m, longest_m] = [f64::min, f64::max].map(|pick| ranges_m().fold(f64::NAN, pick));
    let (span_m, mut random, mut starts) = (longest_m - shortest_m, ChaCha8Rng::seed_from_u64(0), Vec::new());
    let anchors_per_link = if network.nodes.len() == network.anchors { 2.0 } else { 1.0 };
    for offset_m in SHORTEST_LINK_GUESSES.map(|guess| shortest_m - guess * span_m).into_iter().chain([0.0]) {
        let positions = scaled(network, offset_m).map_err(Refusal::Disconnected)?;
        for scatter in SCATTERS {
            let scattered =
                |&position| position + (DVec2::from_array(random.random()) * 2.0 - 1.0) * scatter * span_m;
            let positions: Vec<_> = positions.iter().map(scattered).collect();
            starts.push(Adjustment::new(
                network,
                &framed(network, &positions),
                offset_m / anchors_per_link,
                range_sigma_m,
            ));
        }
    }
    starts.par_iter_mut().for_each(|adjustment| {
        adjustment.converge();
        // A frame of the survey's own may have turned over on the way.
        if network.nodes.iter().all(|node| node.known.is_none()) {
            let positions: Vec<_> = (0..network.nodes.len()).map(|node| adjustment.position(node)).collect();
            let coordinates =
                framed(network, &positions).into_iter().flat_map(|position| position.to_array());
            adjustment.unknowns.iter_mut().zip(coordinates).for_each(|(unknown, value)| *unknown = value);
        }
    });
    starts.sort_by(|a, b| a.cost().total_cmp(&b.cost()));
    Ok(starts)
}

/// Data snooping (Baarda, 1968): the link with the largest standardised residual, if it is clearly too long.
fn outlier(adjustment: &Adjustment) -> Option<usize> {
    let covariance = adjustment.covariance()?;
    let equations = adjustment.network.links.iter().map(|link| adjustment.equation(link));
    let parts: Vec<_> =
        equations.map(|equation| (equation.residual, 1.0 - equation.leverage(&covariance))).collect();
    let mut sigmas: Vec<_> =
        parts.iter().map(|(residual, redundancy)| residual / redundancy.max(1e-3).sqrt()).collect();
    let (index, &largest) = sigmas.iter().enumerate().max_by(|(_, a), (_, b)| a.total_cmp(b))?;
    let freedom: f64 = parts.iter().map(|(_, redundancy)| redundancy).sum();
    let noise = if freedom >= MIN_ROBUST_FREEDOM {
        sigmas.sort_by(|a, b| a.abs().total_cmp(&b.abs()));
        // The median of |u| is 0.674 for a standard normal u.
        sigmas[sigmas.len() / 2].abs() / 0.674
    } else {
        let squares: f64 = parts.iter().map(|(residual, _)| residual * residual).sum();
        ((squares - largest * largest).max(0.0) / (freedom - 1.0)).sqrt()
    };
    (freedom >= 2.0 && largest > OUTLIER_SIGMAS * noise.max(1.0)).then_some(index)
}
