//! A run that writes nothing: a sweep's case, or the check of a layout.

use wavewalk_tracking::TrackerKind;

use super::{Options, Setting, Shared, sites};
use crate::{Accuracy, Error, Observer, Scene};

/// How one tracker did.
#[derive(Clone, Debug)]
pub(crate) struct Score {
    pub(crate) tracker: TrackerKind,
    /// None if it has no fix.
    pub(crate) accuracy: Option<Accuracy>,
    /// Of its measurements, per tag.
    pub(crate) update_rate_hz: f64,
}

/// Refuses at once what [`score`] would refuse.
pub(crate) fn admit(scene: &Scene, options: &Options, observer: &dyn Observer) -> Result<(), Error> {
    Setting::new(scene, options, &Shared::nothing(), observer)?.0.admit(&sites(
        scene,
        &options.site,
        observer,
    )?)
}

/// Simulates a scene that has a walk. The most able tracker comes last.
pub(crate) fn score(
    scene: &Scene,
    options: &Options,
    shared: &Shared,
    observer: &dyn Observer,
) -> Result<Vec<Score>, Error> {
    let sites = sites(scene, &options.site, observer)?;
    let (ranged, levelled, joined) =
        Setting::new(scene, options, shared, observer)?.0.simulate(&sites, None)?;
    let on_levels = levelled.iter().map(|own| (&own.kinds, &own.accuracies, own.radio.packet_rate_hz));
    let on_ranges =
        ranged.iter().map(|own| (&own.kinds, &own.outcome.accuracies, own.outcome.traffic.update_rate_hz()));
    let rate_hz = on_levels.clone().chain(on_ranges.clone()).last().map_or(0.0, |own| own.2);
    let scores = on_levels
        .chain(on_ranges)
        .chain([(&joined.fused.kinds, &joined.accuracies, rate_hz)])
        .flat_map(|(kinds, accuracies, update_rate_hz)| {
            kinds.iter().map(move |&tracker| Score {
                tracker,
                accuracy: accuracies.iter().find(|own| own.tracker == tracker).cloned(),
                update_rate_hz,
            })
        });
    Ok(scores.collect())
}
