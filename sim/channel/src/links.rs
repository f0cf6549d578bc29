//! The links from every anchor to every receiver point, passed to the caller in batches.

use glam::DVec3;
use rayon::prelude::*;
use wavewalk_building::Obstacle;
use wavewalk_noise::{Purpose, RandomStream};
use wavewalk_propagation::Path;

use wavewalk_raytrace::Completeness;
use wavewalk_records::{FileError, read};
use wavewalk_scene::{Error, Observer, Scene, Site, reading};

use crate::auto_backend::choose_backend;
use crate::cir::Cir;
use crate::installation::{Installation, TagAt};
use crate::link_model::{AnchorLinks, LinkModel, Prediction};
use crate::tracer::Tracer;

/// The memory for the results of one batch of receiver points. Two batches are held at a time. Neighbouring
/// points of a batch share tracing work, so batches are as large as this allows.
const BATCH_BYTES: usize = 64 << 20;
/// The first batch shows how large a link's result is, unless the caller knows that it is small.
const FIRST_BATCH_POINTS: usize = 256;
const MAX_BATCH_POINTS: usize = 16_384;

/// The channel between one anchor and one receiver point.
pub struct Link<'a> {
    /// The anchor's index in the site.
    pub anchor: usize,
    /// The receiver point's index.
    pub point: usize,
    /// The straight-line distance.
    pub distance_m: f64,
    /// The most likely paths and reading, and how sure they are.
    pub predicted: Prediction<'a>,
    links: &'a AnchorLinks<'a>,
    position: DVec3,
    traced: &'a [Path],
}

impl Link<'_> {
    /// The CIR of one frame with noise in one installation, if the radio reports one and receives the frame.
    pub fn cir(&self, site: &Site, installation: &Installation) -> Option<Cir> {
        let mut noise = RandomStream::new(installation.seed, Purpose::Reception, [self.point, self.anchor]);
        let tag = TagAt { index: 0, position: self.position, end: self.links.fitting.default_tag };
        let paths = installation.paths(self.links, tag, self.traced);
        Cir::new(&paths, self.distance_m, &site.radio.ranging()?.receive(&paths, Some(&mut noise))?)
    }
}

/// What a caller keeps of a link, such as its rows of a table.
pub trait Digest: Send {
    /// The memory that this value takes. It decides how many receiver points are traced in one batch.
    fn bytes(&self) -> usize;
}

/// Traces all links, anchor by anchor. `digest` reduces each link to what the caller keeps, in parallel.
/// `sink` takes one batch of those results, in order, while the next is traced. `max_digest_bytes` bounds a
/// result's size, if that does not grow with the link's paths.
pub fn trace_links<T: Digest>(
    site: &Site,
    tracer: &Tracer,
    points: &[DVec3],
    digest: impl Fn(Link) -> T + Sync,
    max_digest_bytes: Option<usize>,
    mut sink: impl FnMut(Vec<T>) -> Result<(), Error> + Send,
    observer: &dyn Observer,
) -> Result<Completeness, Error> {
    let antennas = site.antenna_positions(observer);
    choose_backend(tracer, antennas.len() * points.len(), observer);
    observer.start("Tracing", antennas.len() * points.len(), "links");
    let (mut completeness, mut pending) = (Vec::new(), Vec::new());
    let points_that_fit = |link_bytes: usize| (BATCH_BYTES / link_bytes.max(1)).clamp(1, MAX_BATCH_POINTS);
    let mut batch_points = max_digest_bytes.map_or(FIRST_BATCH_POINTS, points_that_fit);
    let model = LinkModel::new(site);
    for (anchor, antenna) in antennas.into_iter().enumerate() {
        let links = &model.of_anchor(anchor, antenna);
        let source = tracer.source(links)?;
        let mut first = 0;
        while first < points.len() {
            let batch = &points[first..points.len().min(first + batch_points)];
            let digest_link = |index: usize, traced: &[_]| {
                observer.advance();
                let (point, position) = (first + index, batch[index]);
                let (distance_m, predicted) =
                    (antenna.distance(position), links.predict(position, links.fitting.default_tag, traced));
                digest(Link { anchor, point, distance_m, predicted, links, position, traced })
            };
            let (sunk, traced) =
                rayon::join(|| sink(std::mem::take(&mut pending)), || source.trace(batch, digest_link));
            (pending, ()) = (traced?, sunk?);
            let bytes: usize = pending.iter().map(T::bytes).sum();
            batch_points = points_that_fit(bytes.div_ceil(batch.len()));
            first += batch.len();
        }
        completeness.push(source.completeness());
    }
    sink(pending)?;
    Ok(tracer.conclude(&completeness, observer))
}

/// Reads a table of receiver points, and moves them out of walls as [`traceable_points`] does.
pub fn read_points(
    scene: &Scene,
    file: &std::path::Path,
    observer: &dyn Observer,
) -> Result<Vec<DVec3>, Error> {
    let (given, lines): (Vec<_>, Vec<_>) =
        reading(observer, |reader| read::points(file, reader))?.into_iter().unzip();
    Ok(traceable_points(scene, &given, |index, cause| {
        observer.warn(&FileError::at_line(file, lines[index], cause).to_string())
    }))
}

/// Moves receiver points out of walls, to the nearer face. Warns once of those points, and once of
/// points in solids.
pub fn traceable_points(scene: &Scene, given: &[DVec3], warn_of: impl Fn(usize, String)) -> Vec<DVec3> {
    let (points, walls): (Vec<_>, Vec<_>) =
        given.par_iter().copied().map(scene.building.indexed_move_off_surfaces()).unzip();
    let solids: Vec<_> = points.par_iter().map(|&point| scene.building.solid_around(point)).collect();
    let warn = |obstacles: &[Option<Obstacle>], outcome: &str| {
        let mut inside =
            obstacles.iter().enumerate().filter_map(|(index, obstacle)| Some((index, (*obstacle)?)));
        if let Some((index, obstacle)) = inside.next() {
            let others = match inside.count() {
                0 => String::new(),
                count => format!(" (and so are {count} more)"),
            };
            warn_of(index, format!("point {index} is within {obstacle}, and is {outcome}{others}"));
        }
    };
    warn(&walls, "moved to its nearer face");
    warn(&solids, "traced there");
    points
}
