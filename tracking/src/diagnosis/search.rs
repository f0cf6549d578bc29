//! The greedy search for the faults that explain a log's residuals. The limits are empirical.

use rayon::prelude::*;
use wavewalk_records::LengthUnit;

use super::fault::{Fault, Scaled};
use super::geometry::{dead_anchors, has_mirror_image, leaves_the_area};
use super::snapshots::{Fit, Snapshots, quantile};
use super::suspects::candidates;

const MAX_FAULTS: usize = 3;
/// Misfits under this count as equally good.
const NOISE_M: f64 = 0.07;
/// A fault must cut the misfit by this factor, in the geometric mean over the snapshots that it changes.
/// NLOS errors differ from place to place, so no fault explains that much of them.
const MIN_GAIN: f64 = 3.0;
const MIN_CHANGED_SNAPSHOTS: usize = 5;
/// The cost of each fitted parameter, in ln(misfit) for each changed snapshot.
const PARAMETER_COST: f64 = 0.1;
/// Another fault is named too if its score is at least this fraction of the best.
const RIVAL_FRACTION: f64 = 0.93;
/// A log fits no position if its median misfit is over this fraction of the anchors' spread, and over a
/// metre.
const MAX_RELATIVE_MISFIT: f64 = 0.3;
/// A wrong unit leaves at least this misfit, and the right one a span of the ranges of at least this, both as
/// fractions of that spread.
const MIN_UNIT_MISFIT: f64 = 0.15;
const MIN_SPAN: f64 = 0.15;
/// Anchors that are heard together do not spread this far in metres.
const MAX_SPREAD_M: f64 = 250.0;

/// What the residuals of a log show.
#[derive(Clone, Debug, Default)]
pub struct Diagnosis {
    /// The faults in the order of finding, each with another that explains the residuals about as well.
    pub faults: Vec<(Fault, Option<Fault>)>,
    /// The median misfit of a round as it was logged. NaN if there is no round.
    pub misfit_m: f64,
}

fn median_misfit_m(fits: &[Option<Fit>]) -> f64 {
    quantile(fits.iter().flatten().map(|fit| fit.misfit_m), 0.5)
}

/// Finds the faults of a log.
pub fn diagnose(snapshots: &Snapshots) -> Diagnosis {
    let (mut snapshots, mut fits) = (snapshots.clone(), snapshots.fits());
    let mut diagnosis = Diagnosis { faults: Vec::new(), misfit_m: median_misfit_m(&fits) };
    while diagnosis.faults.len() < MAX_FAULTS
        && let Some((fault, rival)) = best_explanation(&snapshots, &fits)
    {
        diagnosis.faults.push((fault, rival));
        snapshots = snapshots.without(fault);
        fits = snapshots.fits();
    }
    let (spread_m, misfit_m) = (snapshots.spread_m(), median_misfit_m(&fits));
    let mut others = Vec::new();
    if spread_m > MAX_SPREAD_M && misfit_m > 1.0 {
        // Residuals cannot show a unit that all lengths share, but their size and the anchors' spread do.
        let is_plausible = |unit: &LengthUnit| unit.per_metre >= 100.0 && spread_m / unit.per_metre < 20.0;
        others.extend(LengthUnit::others().find(is_plausible).map(|unit| Fault::Unit(Scaled::Both, unit)));
    }
    if misfit_m > (MAX_RELATIVE_MISFIT * spread_m).max(1.0) {
        others.push(Fault::Unexplained);
    } else {
        others.extend(dead_anchors(&snapshots, &fits));
        others.extend(has_mirror_image(&snapshots, &fits).then_some(Fault::Mirror));
        others.extend(leaves_the_area(&snapshots, &fits).then_some(Fault::Outside));
    }
    diagnosis.faults.extend(others.into_iter().map(|fault| (fault, None)));
    diagnosis
}

fn best_explanation(snapshots: &Snapshots, fits: &[Option<Fit>]) -> Option<(Fault, Option<Fault>)> {
    let could_gain = |fit: &&Fit| fit.misfit_m.hypot(NOISE_M) >= MIN_GAIN * NOISE_M;
    if fits.iter().flatten().filter(could_gain).count() < MIN_CHANGED_SNAPSHOTS {
        return None;
    }
    let scored = |fault| Some((score(fault, snapshots, fits)?, fault));
    let mut scored: Vec<_> = candidates(snapshots, fits).into_par_iter().filter_map(scored).collect();
    scored.sort_by(|(a, _), (b, _)| b.total_cmp(a));
    let &(best_score, best) = scored.first()?;
    let is_rival = |&&(score, rival): &&(f64, Fault)| {
        score >= RIVAL_FRACTION * best_score && rival.parameters() <= best.parameters() + 0.5
    };
    Some((best, scored.get(1).filter(is_rival).map(|&(_, rival)| rival)))
}

/// The penalised log-likelihood ratio of a fault, with each snapshot's noise unknown. None unless the fault
/// explains most of the misfit, and leaves a log that fits.
fn score(fault: Fault, snapshots: &Snapshots, fits: &[Option<Fit>]) -> Option<f64> {
    let mended = snapshots.without(fault);
    // Differences near 0 always fit the centre of anchors on a circle. So a unit is only suspected in a log
    // that fits nowhere, and must leave differences of a usual size.
    if matches!(fault, Fault::Unit(..))
        && (median_misfit_m(fits) < MIN_UNIT_MISFIT * snapshots.spread_m()
            || mended.span_m() < MIN_SPAN * mended.spread_m())
    {
        return None;
    }
    let mended_fits = mended.fits();
    let is_changed = |anchor: usize| match fault {
        Fault::AnchorOffset(faulty, _) | Fault::Moved(faulty, _) | Fault::Stuck(faulty) => anchor == faulty,
        Fault::Swapped(first, second) => anchor == first || anchor == second,
        _ => true,
    };
    let changed = snapshots.all.iter().zip(fits.iter().zip(&mended_fits));
    let changed =
        changed.filter(|(snapshot, _)| snapshot.ranges.iter().any(|&(anchor, _)| is_changed(anchor)));
    let pairs: Vec<_> = changed.filter_map(|(_, (&before, &after))| before.zip(after)).collect();
    let gain =
        |(before, after): &(Fit, Fit)| (before.misfit_m.hypot(NOISE_M) / after.misfit_m.hypot(NOISE_M)).ln();
    let (total, count) = (pairs.iter().map(gain).sum::<f64>(), pairs.len() as f64);
    let fits_now = median_misfit_m(&mended_fits) <= MAX_RELATIVE_MISFIT * mended.spread_m();
    (pairs.len() >= MIN_CHANGED_SNAPSHOTS && total >= count * MIN_GAIN.ln() && fits_now)
        .then(|| total - count * PARAMETER_COST * fault.parameters())
}
