//! The tags of a scene, on their walks.

use std::collections::HashSet;
use std::sync::Arc;

use glam::DVec3;
use wavewalk_building::Floor;
use wavewalk_noise::{Purpose, Stream};
use wavewalk_paths::{SAMPLE_SPACING_M, Trajectory, Ways};
use wavewalk_radio::TagEnd;
use wavewalk_records::{FileError, Name, TruePosition};

use super::Options;
use crate::map::{level_at, warn_of_unreached};
use crate::scene::{Ranging, Walk, Waypoint};
use crate::track::DEFAULT_TAG_Z;
use crate::{Observer, Scene};

/// The truth has a row for each centimetre while that makes no more than this; then fewer, down to one in so many.
const USUAL_TRUTH_ROWS: f64 = 200_000.0;
const WIDEST_TRUTH_STRIDE: f64 = 50.0;
const MOST_TRUTH_ROWS: f64 = 2e7;
/// A usual pace indoors.
const TOUR_SPEED_M_PER_S: f64 = 1.1;

/// A tag that goes along a walk, and back and forth if there is time.
pub(crate) struct Walker<'a> {
    pub(crate) tag: Name,
    pub(crate) walk: &'a Walk,
    trajectory: Arc<Trajectory>,
    /// How far into the walk it starts.
    head_start_s: f64,
    pub(crate) duration_s: f64,
}

impl Walker<'_> {
    pub(crate) fn position_at(&self, time_s: f64) -> DVec3 {
        let one_way_s = self.trajectory.duration_s();
        let in_lap_s = (time_s + self.head_start_s) % (2.0 * one_way_s);
        self.trajectory.position_at(in_lap_s.min(2.0 * one_way_s - in_lap_s))
    }

    /// The way that it faces, anticlockwise from +x.
    pub(crate) fn heading_at(&self, time_s: f64) -> f32 {
        let step_s = SAMPLE_SPACING_M / self.walk.speed;
        (self.position_at(time_s + step_s) - self.position_at(time_s)).truncate().to_angle() as f32
    }

    pub(crate) fn end_at<'a>(&'a self, scene: &'a Scene, time_s: f64) -> TagEnd<'a> {
        let antenna = self.walk.antenna.as_ref().unwrap_or(&scene.antennas.tag);
        TagEnd {
            antenna,
            worn: self.walk.worn.unwrap_or(scene.antennas.worn),
            heading_rad: self.heading_at(time_s),
        }
    }

    pub(crate) fn walked_m(&self) -> f64 {
        self.duration_s * self.walk.speed
    }
}

/// The scene, with a seeded tour of its rooms if it has no walk.
pub(crate) fn with_a_walk(
    scene: &Scene,
    options: &Options,
    observer: &dyn Observer,
) -> Result<Scene, FileError> {
    let mut scene = scene.clone();
    if scene.walks.is_empty() {
        let height = options.map.height_m.unwrap_or(DEFAULT_TAG_Z);
        let floor = Floor::new(&scene.building, level_at(&scene, height)?.storey);
        let ways = Ways::new(&floor);
        warn_of_unreached(&scene, &floor, &ways, observer);
        let tour = ways.tour(&mut Stream::new(options.seed, Purpose::Tour, [0, 0]));
        let through = tour.into_iter().map(|place| Waypoint { place, z: None }).collect();
        scene.walks.push(Walk {
            tag: "T0".into(),
            height,
            speed: TOUR_SPEED_M_PER_S,
            through,
            ..Walk::default()
        });
    }
    Ok(scene)
}

/// At least one. Those that share a walk are spread evenly over its way there and back.
pub(super) fn of_scene<'a>(scene: &'a Scene, ranging: &Ranging) -> Result<Vec<Walker<'a>>, FileError> {
    let walks: Vec<_> =
        scene.walks.iter().filter_map(|walk| Some((walk, Arc::new(walk.trajectory()?)))).collect();
    if walks.is_empty() {
        let example = r#"walks: [(tag: "T0", height: 1.2, speed: 1.4, through: [(1.0, 1.0), (4.0, 2.0)])]"#;
        return Err(FileError::new(
            &scene.source.file,
            format!("there is no walk, and no room for a tour; add a walk, as in {example}"),
        ));
    }
    let count = ranging.tags.unwrap_or(walks.len());
    let mut taken: HashSet<_> = scene.walks.iter().map(|walk| walk.tag.clone()).collect();
    let walker = |index: usize| {
        let (copy, (walk, trajectory)) = (index / walks.len(), &walks[index % walks.len()]);
        let mut tag = if copy == 0 { walk.tag.clone() } else { format!("{}-{copy}", walk.tag) };
        while copy > 0 && !taken.insert(tag.clone()) {
            tag.push('+');
        }
        let one_way_s = trajectory.duration_s();
        let head_start_s = 2.0 * one_way_s * copy as f64 / count.div_ceil(walks.len()) as f64;
        Walker {
            tag: tag.into(),
            walk,
            trajectory: Arc::clone(trajectory),
            head_start_s,
            duration_s: ranging.duration_s.unwrap_or(one_way_s),
        }
    };
    let walkers: Vec<_> = (0..count).map(walker).collect();
    if samples(&walkers) / WIDEST_TRUTH_STRIDE > MOST_TRUTH_ROWS {
        return Err(FileError::new(
            &scene.source.file,
            "the tags walk more than 10,000 km; take fewer, or less time",
        ));
    }
    Ok(walkers)
}

fn samples(walkers: &[Walker]) -> f64 {
    walkers.iter().map(Walker::walked_m).sum::<f64>() / SAMPLE_SPACING_M
}

/// In the order of time.
pub(super) fn true_positions(walkers: &[Walker]) -> Vec<TruePosition> {
    let spacing_m = SAMPLE_SPACING_M * (samples(walkers) / USUAL_TRUTH_ROWS).ceil().min(WIDEST_TRUTH_STRIDE);
    let of_all = walkers.iter().flat_map(|walker| {
        let steps = (walker.walked_m() / spacing_m - 0.01).ceil().max(1.0) as usize;
        let times_s = (0..steps)
            .map(move |step| step as f64 * spacing_m / walker.walk.speed)
            .chain([walker.duration_s]);
        times_s.map(|time_s| {
            let position = walker.position_at(time_s);
            TruePosition {
                time_s,
                tag: walker.tag.clone(),
                position: position.truncate(),
                z: Some(position.z),
            }
        })
    });
    let mut positions: Vec<_> = of_all.collect();
    positions.sort_by(|a, b| a.time_s.total_cmp(&b.time_s));
    positions
}
