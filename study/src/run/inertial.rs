//! The inertial part of a run, and the trackers that join the streams.

use rayon::prelude::*;
use wavewalk_noise::{Purpose, Stream};
use wavewalk_paths::{Carried, Gait, Grade, Sensor};
use wavewalk_records::{FileError, Inertial};
use wavewalk_tracking::TrackerKind;

use super::{Levelled, Ranged, Setting, traffic};
use crate::fused::{self, Fused, Streams};
use crate::tracks::Log;
use crate::{Accuracy, Distance, Error, Noise, classify};

/// Beyond these, a gait is no walk.
const SPEEDS_M_PER_S: std::ops::RangeInclusive<f64> = 0.2..=3.0;

/// All that the sensors read, and what was made of all streams together.
pub(crate) struct Joined {
    pub(crate) readings: Vec<Inertial>,
    pub(crate) fused: Fused,
    pub(crate) accuracies: Vec<Accuracy>,
}

/// With a mount if one is given or a chosen tracker needs it.
pub(super) fn sensor(setting: &Setting) -> Sensor {
    let (own, options) = (setting.scene.inertial, setting.options);
    let is_needed =
        options.trackers.iter().any(|kind| matches!(kind, TrackerKind::Pdr | TrackerKind::Fusion));
    let mount = options.mount.or(own.mount).or(is_needed.then_some(Carried::Foot));
    match setting.ranging.noise {
        Noise::On => Sensor { mount, ..own },
        Noise::Off => Sensor {
            mount,
            grade: Grade::Ideal,
            noise: None,
            bias: None,
            scale_error: None,
            disturbance_ut: None,
            ..own
        },
    }
}

fn readings(setting: &Setting, sensor: Sensor, mount: Carried) -> Result<Vec<Inertial>, FileError> {
    let (scene, walkers) = (setting.scene, &setting.walkers);
    traffic::admit(scene, walkers.iter().map(|own| own.duration_s * sensor.rate_hz).sum())?;
    if let Some(walker) = walkers.iter().find(|own| !SPEEDS_M_PER_S.contains(&own.walk.speed)) {
        return Err(FileError::new(
            &scene.source.file,
            format!(
                "inertial sensors need a walker's speed, from 0.2 to 3 m/s, and {:?} has {}",
                walker.tag, walker.walk.speed
            ),
        ));
    }
    let of_all = walkers.par_iter().enumerate().flat_map_iter(|(tag, walker)| {
        let position_at = |time_s| walker.position_at(time_s);
        let gait = Gait::new(mount, &position_at, (walker.duration_s, walker.walk.speed), sensor.leg_m);
        sensor.readings(
            &gait,
            &walker.tag,
            &mut Stream::new(setting.options.seed, Purpose::Inertial, [tag, 0]),
        )
    });
    let mut readings: Vec<_> = of_all.collect();
    readings.sort_by(|a, b| a.time_s.total_cmp(&b.time_s));
    Ok(readings)
}

pub(super) fn simulate(
    setting: &Setting,
    ranged: Option<&Ranged>,
    levelled: Option<&Levelled>,
) -> Result<Joined, Error> {
    let (Setting { scene, options, walkers, truth, observer, .. }, sensor) = (setting, sensor(setting));
    let readings = sensor.mount.map(|mount| readings(setting, sensor, mount)).transpose()?;
    let ranges = ranged.and_then(|own| {
        if let Log::Ranges(ranges) = &own.log { Some((&ranges[..], &own.site.anchors[..])) } else { None }
    });
    let has_fusion = fused::kinds(&options.trackers, [true, ranges.is_some(), readings.is_some()])?
        .contains(&TrackerKind::Fusion);
    let forest = match (&options.classifier, ranged) {
        (Some(file), _) => Some(classify::load(file, *observer)?),
        (None, Some(own)) if has_fusion && setting.ranging.distance == Distance::Traced => classify::train(
            classify::simulated((own.site, own.uwb), &own.tracer, options.seed)?.iter(),
            options.seed,
        ),
        _ => None,
    };
    let walker = |tag: &str| walkers.iter().find(|own| *own.tag == *tag);
    let streams = Streams {
        scene: Some(scene),
        uwb: ranged.map(|own| own.site),
        ranges,
        levels: levelled.map(|own| (&own.levels[..], &own.map.fingerprints)),
        inertial: readings.as_deref().map(|own| (own, &*scene.source.file)),
        sensor,
        forest: forest.as_ref(),
        tag_z: &|tag| walker(tag).map_or(0.0, |own| own.walk.height),
        start: &|tag, times_s| {
            let walker = walker(tag)?;
            let [from, to] =
                times_s.map(|time_s| walker.position_at((time_s - sensor.offset_s).max(0.0)).truncate());
            Some((from, to - from))
        },
        seed: options.seed,
    };
    let fused = fused::follow(&streams, &options.trackers, *observer)?;
    Ok(Joined {
        accuracies: truth.score(&fused.kinds, &fused.tracks),
        fused,
        readings: readings.unwrap_or_default(),
    })
}
