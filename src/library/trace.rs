//! The multipath between anchors and receiver points.

use wavewalk_channel::{BackendChoice, Digest, Tracer, trace_links, traceable_points};
use wavewalk_scene::{Observer, Site};

use crate::library::error::Error;
use crate::library::options::Options;
use crate::library::scene::Scene;

/// The largest magnitude of a coordinate. The CSV tables of `wavewalk trace --points` have the same limit.
const MAX_COORDINATE_M: f64 = 1e8;

/// The channel between one anchor and one receiver point.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Link {
    /// The anchor's id.
    pub anchor: String,
    /// The receiver point's index in the list that was traced.
    pub point: usize,
    /// The multipath components of the channel impulse response (CIR), earliest first.
    pub paths: Vec<Path>,
    /// The range that a ranging radio would report without noise, if it receives the link.
    pub range_m: Option<f64>,
    /// The RSSI that the radio would report without noise, if it receives the link.
    pub rssi_dbm: Option<f64>,
}

/// One multipath component.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Path {
    /// The geometric length, with each wall taken at its centre line.
    pub length_m: f64,
    /// The propagation delay, including the excess delay inside walls.
    pub delay_ns: f64,
    /// The path gain from antenna to antenna.
    pub gain_db: f64,
    /// The phase at the carrier frequency.
    pub phase_rad: f64,
    /// The direction of departure: the unit vector along which the path leaves the anchor.
    pub departure: [f64; 3],
    /// The direction of arrival: the unit vector from the receiver point back along the path.
    pub arrival: [f64; 3],
    /// The number of specular reflections from walls, slabs and solids.
    pub reflections: u32,
    /// The number of transmissions through walls, slabs and solids.
    pub transmissions: u32,
    /// The number of edge diffractions.
    pub diffractions: u32,
}

impl Scene {
    /// Ray-traces the link from every anchor to every receiver point, ordered by anchor and then by point.
    ///
    /// ```
    /// use wavewalk::{Options, Scene};
    ///
    /// // A0 hangs at (0.5, 0.5, 2.2). The first point is in its room, and the second behind a wall.
    /// let points = [[2.5, 2.5, 1.2], [2.5, 6.5, 1.2]];
    /// let links = Scene::example()?.trace(&points, &Options::new().max_reflections(3))?;
    ///
    /// let (los, nlos) = (&links[0].paths[0], &links[1].paths[0]);
    /// assert_eq!((los.transmissions, nlos.transmissions), (0, 1));
    /// assert!((los.delay_ns - 3.0 / 0.299_792_458).abs() < 1e-6);
    /// assert!(nlos.delay_ns > nlos.length_m / 0.299_792_458, "walls delay signals");
    /// # Ok::<(), wavewalk::Error>(())
    /// ```
    pub fn trace(&self, points: &[[f64; 3]], options: &Options) -> Result<Vec<Link>, Error> {
        let is_valid =
            |point: &[f64; 3]| point.iter().all(|coordinate_m| coordinate_m.abs() <= MAX_COORDINATE_M);
        if let Some(index) = points.iter().position(|point| !is_valid(point)) {
            return Err(Error::new(format!("point {index} is not a valid position: {:?}", points[index])));
        }
        let points: Vec<_> = points.iter().map(|&point| point.into()).collect();
        let overrides = options.limits()?;
        let observer = &self.warnings;
        let site = Site::new(&self.scene, &options.site(), observer).map_err(Error::new)?;
        site.require_anchors().map_err(Error::new)?;
        let points = traceable_points(&self.scene, &points, |_, cause| observer.warn(&cause));
        let tracer = Tracer::new(&site, overrides, BackendChoice::Auto, observer).map_err(Error::new)?;
        let digest = |link: wavewalk_channel::Link| {
            Kept(Link {
                anchor: site.anchors[link.anchor].id.to_string(),
                point: link.point,
                paths: link.predicted.traced_paths().map(public_path).collect(),
                range_m: link.predicted.reading.range_m,
                rssi_dbm: link.predicted.reading.rssi_dbm,
            })
        };
        let mut links = Vec::new();
        let keep = |batch: Vec<Kept>| {
            links.extend(batch.into_iter().map(|Kept(link)| link));
            Ok(())
        };
        trace_links(&site, &tracer, &points, digest, None, keep, observer).map_err(Error::new)?;
        Ok(links)
    }
}

fn public_path(traced: &wavewalk_propagation::Path) -> Path {
    Path {
        length_m: traced.length_m,
        delay_ns: traced.delay_ns,
        gain_db: traced.gain_db().into(),
        phase_rad: traced.phase_rad.into(),
        departure: traced.departure.as_dvec3().into(),
        arrival: traced.arrival.as_dvec3().into(),
        reflections: traced.reflections.into(),
        transmissions: traced.transmissions.into(),
        diffractions: traced.diffractions.into(),
    }
}

/// Wraps a link, so that the public type need not implement an inner crate's trait.
struct Kept(Link);

impl Digest for Kept {
    /// A size of zero lets `trace_links` use its largest batches. All links stay in memory anyway.
    fn bytes(&self) -> usize {
        0
    }
}
