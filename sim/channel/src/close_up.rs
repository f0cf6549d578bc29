//! One link in detail: its multipath components, and the routes of the main ones through the building.

use glam::DVec3;
use wavewalk_propagation::Path;
use wavewalk_radio::{Reading, Reception, TagEnd};
use wavewalk_scene::{Error, Silent, Site};

use crate::link_model::LinkModel;
use crate::tracer::Tracer;

/// How many paths get their route drawn: the first path, and then the strongest.
const ROUTES: usize = 6;

/// One link's paths.
pub struct CloseUp {
    /// The anchor's index in the site.
    pub anchor: usize,
    /// The anchor's position for tracing, moved out of any wall or slab that it was in.
    pub antenna: DVec3,
    /// The tag's position for tracing, moved out of any wall or slab that it was in.
    pub point: DVec3,
    /// The paths as they most likely reach the tag, with their diffuse tail, earliest first.
    pub paths: Vec<Path>,
    /// What the radio most likely reports.
    pub reading: Reading,
    /// What a ranging radio measures from `paths` without noise, if it receives the frame.
    pub reception: Option<Reception>,
    /// The traced ones of `paths` in another order: the earliest, and then the others from the strongest down.
    pub ranked: Vec<Path>,
    /// The interaction points of the first few of `ranked`, from the anchor to the tag. None for a path whose
    /// interaction points the ray engine cannot recover.
    pub routes: Vec<Option<Vec<DVec3>>>,
}

impl CloseUp {
    /// Traces from one of the site's anchors to a tag.
    pub fn new(
        site: &Site,
        tracer: &Tracer,
        anchor: usize,
        position: DVec3,
        tag: TagEnd,
    ) -> Result<Self, Error> {
        let (antenna, model) = (site.antenna_positions(&Silent)[anchor], LinkModel::new(site));
        let links = model.of_anchor(anchor, antenna);
        let (point, _) = site.scene.building.move_off_surfaces(position);
        let traced = tracer.source(&links)?.trace(&[point], |_, paths| paths.to_vec())?.concat();
        let predicted = links.predict(point, tag, &traced);
        let mut ranked: Vec<_> = predicted.traced_paths().copied().collect();
        if let [_, later @ ..] = &mut ranked[..] {
            later.sort_by(|a, b| b.gain.total_cmp(&a.gain));
        }
        let (reading, paths) = (predicted.reading, predicted.paths.into_owned());
        let routes =
            ranked.iter().take(ROUTES).map(|path| tracer.engine().route(antenna, point, path)).collect();
        let reception = site.radio.ranging().and_then(|radio| radio.receive(&paths, None));
        Ok(Self { anchor, antenna, point, paths, reading, reception, ranked, routes })
    }
}
