//! Checks that the anchors' layout can fix a position from ranges or TDoA, and decides whether the tags'
//! height is tracked.

use wavewalk_records::{Anchor, FileError};
use wavewalk_scene::{Error, Observer, Scene, Site};
use wavewalk_tracking::{Area, Context, Layout};

/// Without a building, a tag's height is sought up to this far under the lowest anchor and above the highest.
const HEIGHT_MARGIN_M: f64 = 3.0;
/// A tag may be this far outside the building's bounding box.
const AREA_MARGIN_M: f64 = 0.3;
/// A walk is tested at this many points for leaving the building.
const WALK_SAMPLES: u32 = 100;

/// Anchors whose layout can fix a position from ranges or TDoA.
#[derive(Clone, Debug)]
pub struct UwbAnchors {
    pub(crate) anchors: Vec<Anchor>,
    layout: Layout,
    /// The lowest and highest z of a tag, if its height is tracked.
    z_bounds: Option<[f64; 2]>,
    /// Whether the height is asked for or only a guess, and the anchors can give it.
    frees_height: bool,
    range_offsets_m: Vec<f64>,
    area: Area,
}

impl UwbAnchors {
    /// A site's anchors, under its scene's `tracking` settings. Refuses too few or collinear anchors.
    pub fn of_site(site: &Site, is_tdoa: bool, observer: &dyn Observer) -> Result<Self, Error> {
        let scene = &site.scene;
        Ok(Self::in_site(site, is_tdoa)?.with_height(
            scene.tracking.tracks_height,
            Some(scene),
            is_tdoa,
            observer,
        ))
    }

    /// A site's anchors, with the antenna delays of its scene, and its building as the tags' area.
    pub(crate) fn in_site(site: &Site, is_tdoa: bool) -> Result<Self, Error> {
        let range_offsets_m =
            (0..site.anchors.len()).map(|anchor| site.link_hardware(anchor).range_bias_m).collect();
        Ok(Self {
            range_offsets_m,
            area: area_of(site),
            ..Self::new(&site.anchors, &site.anchors_origin, is_tdoa)?
        })
    }

    /// What trackers may know of the anchors and of where tags can be.
    pub(crate) fn context(&self) -> Context<'_> {
        let Self { anchors, range_offsets_m, .. } = self;
        let Self { z_bounds, frees_height, area, .. } = *self;
        Context { anchors, range_offsets_m, z_bounds, frees_height, area, ..Context::default() }
    }

    /// Refuses too few or collinear anchors, with an error that names `origin` as the file that gave them.
    pub(crate) fn new(anchors: &[Anchor], origin: &str, is_tdoa: bool) -> Result<Self, Error> {
        let layout = if is_tdoa { Layout::for_tdoa(anchors) } else { Layout::new(anchors) };
        let layout = layout.map_err(|cause| FileError::new(origin.as_ref(), cause))?;
        Ok(Self {
            anchors: anchors.to_vec(),
            layout,
            z_bounds: None,
            frees_height: false,
            range_offsets_m: Vec::new(),
            area: Area::default(),
        })
    }

    /// Turns height tracking on if `tracks_height` asks for it, or by default in a building of several
    /// storeys. If the anchors' layout leaves the height unobservable, it warns and leaves height tracking
    /// off.
    pub(crate) fn with_height(
        self,
        tracks_height: Option<bool>,
        scene: Option<&Scene>,
        is_tdoa: bool,
        observer: &dyn Observer,
    ) -> Self {
        let building = scene.map(|scene| &scene.building);
        let has_several_storeys = building.is_some_and(|building| building.storeys.len() > 1);
        if !tracks_height.unwrap_or(has_several_storeys) {
            let is_guess = tracks_height.is_none() && scene.is_none_or(|scene| scene.walks.is_empty());
            return Self { frees_height: is_guess && self.layout.can_give_height(is_tdoa), ..self };
        }
        if !self.layout.can_give_height(is_tdoa) {
            let min_anchors = 4 + usize::from(is_tdoa);
            observer.warn(&format!(
                "the tags' height is taken as known: tracking it needs {min_anchors} anchors, \
                 a metre or more apart in height"
            ));
            return self;
        }
        let z_bounds = match building.and_then(|building| building.storey_heights().last()) {
            Some(top_storey) => [0.0, top_storey.ceiling_z],
            None => {
                let [low_z, high_z] = self.layout.z_bounds();
                [low_z - HEIGHT_MARGIN_M, high_z + HEIGHT_MARGIN_M]
            }
        };
        Self { z_bounds: Some(z_bounds), frees_height: !has_several_storeys, ..self }
    }
}

/// The building's bounding box. It is the whole plane unless that holds all the anchors and the scene's
/// walks, since the plan then shows only a part of the site.
fn area_of(site: &Site) -> Area {
    let (low, high) = site.scene.building.bounds();
    let (low, high) = (low - AREA_MARGIN_M, high + AREA_MARGIN_M);
    let trajectories = site.scene.walks.iter().filter_map(|walk| walk.trajectory());
    let walked = trajectories.flat_map(|trajectory| {
        (0..=WALK_SAMPLES).map(move |step| {
            trajectory.position_at(trajectory.duration_s() * f64::from(step) / f64::from(WALK_SAMPLES))
        })
    });
    let mut known =
        site.anchors.iter().map(|anchor| anchor.position).chain(walked).map(|position| position.truncate());
    if known.all(|position| position.cmpge(low).all() && position.cmple(high).all()) {
        Area { low, high }
    } else {
        Area::default()
    }
}
