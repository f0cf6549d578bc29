//! The diagnosis of logs in words: each finding names its cause and its remedy.

use std::path::Path;

use wavewalk_noise::mean;
use wavewalk_records::{Anchor, FileError, LengthUnit};
use wavewalk_scene::Observer;
use wavewalk_tracking::diagnosis::{Diagnosis, Fault, Scaled};

use crate::tracks::Track;
use crate::truth::Truth;

/// A ground truth is in another unit if converting it cuts the mean error by this factor, to under this
/// fraction of the truth's own extent. Both are empirical.
const MIN_TRUTH_GAIN: f64 = 5.0;
const MAX_RELATIVE_TRUTH_ERROR: f64 = 0.5;

/// What the diagnosis of a log of ranges or TDoA found.
#[derive(Clone, Debug, Default)]
pub struct Findings {
    /// One sentence for each fault. There are none for a sound log.
    pub faults: Vec<String>,
    /// The median misfit of a round to its least-squares position. NaN if there is no round.
    pub misfit_m: f64,
}

impl Findings {
    /// Warns of each fault. Refuses a log that is in another unit, as no track of it would mean anything.
    pub(crate) fn report(
        diagnosis: &Diagnosis,
        file: &Path,
        anchors: &[Anchor],
        observer: &dyn Observer,
    ) -> Result<Self, FileError> {
        let describe = |fault| describe(fault, diagnosis.misfit_m, anchors);
        let mut faults = Vec::new();
        for &(fault, rival) in &diagnosis.faults {
            let rival = rival.map(|rival| format!(". Or else {}", describe(rival)));
            let sentence = describe(fault) + &rival.unwrap_or_default();
            if matches!(fault, Fault::Unit(..) | Fault::Reversed) {
                return Err(FileError::new(file, sentence));
            }
            faults.push(sentence);
        }
        faults.iter().for_each(|fault| observer.warn(&FileError::new(file, fault).to_string()));
        Ok(Self { faults, misfit_m: diagnosis.misfit_m })
    }
}

fn describe(fault: Fault, misfit_m: f64, anchors: &[Anchor]) -> String {
    let id = |anchor: usize| format!("{:?}", anchors[anchor].id);
    let excess = |by_m: f64| format!("{:.2} m too {}", by_m.abs(), if by_m > 0.0 { "long" } else { "short" });
    match fault {
        Fault::Unit(scaled, LengthUnit { symbol, .. }) => match scaled {
            Scaled::Measurements => {
                format!("the measurements seem to be in {symbol}; give --range-unit {symbol}")
            }
            Scaled::Anchors => {
                format!("the anchors' positions seem to be in {symbol}; give --anchor-unit {symbol}")
            }
            Scaled::Both => format!(
                "the measurements and the anchors' positions seem to be in {symbol}; \
                 give --range-unit {symbol} --anchor-unit {symbol}, or their true unit"
            ),
        },
        Fault::CommonOffset(offset_m) => format!(
            "all ranges are {}, as with an uncalibrated antenna delay. ekf and grid allow for it; \
             for the other trackers, calibrate the devices",
            excess(offset_m)
        ),
        Fault::Reversed => {
            "the differences have the wrong sign: each must be the anchor's distance less the \
                            reference's. Swap the headers of those two columns"
                .into()
        }
        Fault::Height => "the tags are not at the height that was assumed; give --tag-height, or --3d".into(),
        Fault::AnchorOffset(anchor, offset_m) => format!(
            "the ranges of the anchor {} are {} wherever the tag is; check its antenna delay, and what stands in front of it",
            id(anchor),
            excess(offset_m)
        ),
        Fault::Swapped(first, second) => {
            format!("the anchors {} and {} are swapped; exchange their positions", id(first), id(second))
        }
        Fault::Moved(anchor, to) => {
            format!(
                "the anchor {} stands near x = {:.1}, y = {:.1}; correct its position",
                id(anchor),
                to.x,
                to.y
            )
        }
        Fault::Stuck(anchor) => {
            format!(
                "the range of the anchor {} is stuck while the tag moves; restart it, or leave it out",
                id(anchor)
            )
        }
        Fault::Dead(anchor, last_s) => format!(
            "the anchor {} is {}, though farther ones are; check its power and its id",
            id(anchor),
            last_s.map_or("never heard".into(), |last_s| format!("not heard after {last_s:.1} s"))
        ),
        Fault::Mirror => {
            "the anchors are nearly in a line, so the track may be its mirror image in that line; \
                          add an anchor off the line, or give a scene whose walls rule one side out"
                .into()
        }
        Fault::Outside => {
            "the measurements put the tags outside the scene's building, which ekf and grid keep to; \
                           extend the scene, or give --anchors without it"
                .into()
        }
        Fault::Unexplained => format!(
            "the measurements miss their best position by {misfit_m:.1} m, so the tracks cannot be trusted; \
             check the anchors' ids and positions, and whether most links are NLOS"
        ),
    }
}

/// Refuses a ground truth that matches the tracks only in another unit.
pub(crate) fn check_truth_unit(file: &Path, truth: &Truth, tracks: &[Track]) -> Result<(), FileError> {
    let pairs: Vec<_> = tracks
        .iter()
        .flat_map(|track| {
            let fixes = track.fixes.iter().step_by(track.fixes.len() / 100 + 1);
            fixes.filter_map(|fix| {
                Some([fix.position, truth.position_at(&track.tag, fix.time_s)?].map(|it| it.truncate()))
            })
        })
        .collect();
    let error_m = |per_metre: f64| mean(pairs.iter().map(|[fix, truth]| fix.distance(*truth / per_metre)));
    let best = LengthUnit::others().min_by(|a, b| error_m(a.per_metre).total_cmp(&error_m(b.per_metre)));
    let explains = |unit: &LengthUnit| {
        let extent_m = mean(pairs.iter().map(|[_, truth]| truth.length() / unit.per_metre));
        error_m(unit.per_metre) < (error_m(1.0) / MIN_TRUTH_GAIN).min(MAX_RELATIVE_TRUTH_ERROR * extent_m)
    };
    match best.filter(explains) {
        Some(LengthUnit { symbol, .. }) => Err(FileError::new(
            file,
            format!("the positions seem to be in {symbol}; give --truth-unit {symbol}"),
        )),
        None => Ok(()),
    }
}

/// The first and the last time of a log.
pub(crate) struct Span<'a> {
    pub(crate) file: &'a Path,
    pub(crate) times_s: [f64; 2],
}

/// Refuses logs that are to be tracked together, and have no time in common.
pub(crate) fn check_overlap(spans: &[Span]) -> Result<(), FileError> {
    let Some((first, others)) = spans.split_first() else { return Ok(()) };
    let [start_s, end_s] = first.times_s;
    match others.iter().find(|other| other.times_s[0] > end_s || other.times_s[1] < start_s) {
        Some(&Span { file, times_s: [from_s, to_s] }) => Err(FileError::new(
            file,
            format!(
                "runs from {from_s:.1} s to {to_s:.1} s, and {} from {start_s:.1} s to {end_s:.1} s: \
                 the logs do not overlap. Put them on one clock, or track them one by one",
                first.file.display()
            ),
        )),
        None => Ok(()),
    }
}
