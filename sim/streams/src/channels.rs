//! The multipath of every packet, derived from far fewer ray-traced links than there are packets.
//!
//! Packets are grouped by the cube of a fine grid that holds their tag. One packet in each cube is traced.
//! Its paths are extrapolated to the others by their image sources, which keeps their lengths and phases, and
//! so the small-scale fading, exact.

use glam::DVec3;
use rayon::prelude::*;
use wavewalk_channel::{Installation, LinkModel, TagAt, Tracer, choose_backend};
use wavewalk_propagation::Path;
use wavewalk_radio::Reading;
use wavewalk_raytrace::Completeness;
use wavewalk_scene::{Error, Observer, Site};

/// Tag positions in one cube of a grid share a traced link. These are the choices for the cubes' edge length:
/// the smallest that needs at most [`TARGET_LINKS`] links is taken, or else the last.
const SPACINGS_M: [f64; 5] = [0.01, 0.02, 0.05, 0.1, 0.2];
/// This many links take about ten seconds to trace.
const TARGET_LINKS: usize = 16_000;
const LINKS_PER_BATCH: usize = 4096;

/// Statistics of the ray tracing for one measurement stream.
#[derive(Clone, Debug)]
pub struct TracedLinks {
    /// The number of traced links, one for each anchor and each grid cube of tag positions.
    pub links: usize,
    /// The edge length of the grid cubes within which all tag positions share one traced link per anchor.
    pub spacing_m: f64,
    /// The number of rays shot from all anchors, and the lowest estimated fraction of an
    /// anchor's paths found.
    pub completeness: Completeness,
}

/// One transmission as it arrives at one anchor.
pub(crate) struct Packet<'a> {
    pub(crate) anchor: usize,
    /// The transmission's index among those of all tags.
    pub(crate) transmission: usize,
    pub(crate) position: DVec3,
    pub(crate) paths: &'a [Path],
    /// What a ranging radio reads without noise, as far as a survey has measured that.
    pub(crate) surveyed: Reading,
}

/// The channels between all transmissions and the anchors that listen to them.
pub(crate) struct Channels<'a> {
    pub(crate) site: &'a Site,
    pub(crate) tracer: &'a Tracer,
    pub(crate) installation: &'a Installation,
    /// The tag's position at each transmission.
    pub(crate) positions: &'a [DVec3],
    /// The tag that sends the transmission with this index.
    pub(crate) tag_of: &'a (dyn Fn(usize) -> TagAt<'a> + Sync),
    /// Whether an anchor listens to a transmission, by their indices.
    pub(crate) listens_to: &'a (dyn Fn(usize, usize) -> bool + Sync),
}

/// A transmission, and the grid cube that holds its tag's position. One link is traced per cube and anchor.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct InCube {
    cube: [i64; 3],
    transmission: usize,
}

impl Channels<'_> {
    /// Calls `receive` on each packet, in parallel, and passes its results to `keep`, anchor by anchor.
    pub(crate) fn receive_all<T: Send>(
        &self,
        observer: &dyn Observer,
        receive: impl Fn(Packet) -> T + Sync,
        mut keep: impl FnMut(T) -> Result<(), Error>,
    ) -> Result<TracedLinks, Error> {
        let (spacing_m, links) = self.choose_spacing();
        let antennas = self.site.antenna_positions(observer);
        choose_backend(self.tracer, links, observer);
        observer.start("Tracing", links, "links");
        let (mut completeness, model) = (Vec::new(), LinkModel::new(self.site));
        for (anchor, &antenna) in antennas.iter().enumerate() {
            let of_anchor = model.of_anchor(anchor, antenna);
            let source = self.tracer.source(&of_anchor)?;
            let in_cubes = self.by_cube(anchor, spacing_m);
            // Grid cubes are taken in the order of their first transmissions, so that a lone tag's results,
            // such as its rows of `cir.csv`, come roughly in time order.
            let mut cubes: Vec<_> = in_cubes.chunk_by(|a, b| a.cube == b.cube).collect();
            cubes.sort_unstable_by_key(|cube| cube[0].transmission);
            for batch in cubes.chunks(LINKS_PER_BATCH) {
                let traced_point = |cube: &&[InCube]| {
                    let (point, _) =
                        self.site.scene.building.move_off_surfaces(self.positions[cube[0].transmission]);
                    point
                };
                let points: Vec<_> = batch.par_iter().map(traced_point).collect();
                let received = source.trace(&points, |index, traced| {
                    observer.advance();
                    let mut paths = Vec::with_capacity(traced.len());
                    let results = batch[index].iter().map(|&InCube { transmission, .. }| {
                        let position = self.positions[transmission];
                        paths.clear();
                        paths.extend(traced.iter().map(|path| {
                            path.extrapolate(position - points[index], self.tracer.frequency_ghz)
                        }));
                        paths.sort_by(|a, b| a.delay_ns.total_cmp(&b.delay_ns));
                        let tag = (self.tag_of)(transmission);
                        let surveyed = match self.site.radio.measures_range() {
                            true => self.installation.surveyed_reading(&of_anchor, tag, &paths),
                            false => Reading::default(),
                        };
                        let paths = &self.installation.paths(&of_anchor, tag, &paths);
                        receive(Packet { anchor, transmission, position, paths, surveyed })
                    });
                    results.collect::<Vec<_>>()
                })?;
                received.into_iter().flatten().try_for_each(&mut keep)?;
            }
            completeness.push(source.completeness());
        }
        Ok(TracedLinks { links, spacing_m, completeness: self.tracer.conclude(&completeness, observer) })
    }

    /// The edge length of the grid cubes whose tag positions share a traced link, and the resulting
    /// number of links.
    fn choose_spacing(&self) -> (f64, usize) {
        let with_links = |spacing_m: f64| {
            let cubes = |anchor| self.by_cube(anchor, spacing_m).chunk_by(|a, b| a.cube == b.cube).count();
            (spacing_m, (0..self.site.anchors.len()).into_par_iter().map(cubes).sum::<usize>())
        };
        let [finer @ .., widest_m] = SPACINGS_M;
        match self.site.scene.tracing.channel_spacing_m {
            Some(spacing_m) => with_links(spacing_m),
            None => finer
                .into_iter()
                .map(with_links)
                .find(|&(_, links)| links <= TARGET_LINKS)
                .unwrap_or_else(|| with_links(widest_m)),
        }
    }

    /// The transmissions that an anchor listens to, sorted by the grid cube that holds the tag.
    fn by_cube(&self, anchor: usize, spacing_m: f64) -> Vec<InCube> {
        let in_cube = |transmission: usize| InCube {
            cube: (self.positions[transmission] / spacing_m).floor().as_i64vec3().to_array(),
            transmission,
        };
        let listened_to =
            (0..self.positions.len()).filter(|&transmission| (self.listens_to)(anchor, transmission));
        let mut in_cubes: Vec<_> = listened_to.map(in_cube).collect();
        in_cubes.sort_unstable();
        in_cubes
    }
}
