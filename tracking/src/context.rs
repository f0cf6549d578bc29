//! What a tracker may know beside its measurements.

use glam::DVec2;
use wavewalk_records::Anchor;

use crate::inertial::Odometry;
use crate::lattice::Lattice;
use crate::learning::NlosForest;
use crate::particle::{self, Terrain};
use crate::ranging::area::Area;
use crate::ranging::epoch::Epoch;
use crate::ranging::layout::Layout;
use crate::ranging::rounds::Rounds;
use crate::rooms::RoomGuess;
use crate::rssi::radio_map::RadioMap;
use crate::settings::Settings;
use crate::tracker::Measurement;

/// Where a walk begins, for dead reckoning.
#[derive(Clone, Copy, Debug)]
pub struct Start {
    /// The x and y of the starting position.
    pub position: DVec2,
    /// The direction of the first step. Its length does not matter.
    pub direction: DVec2,
}

/// What the tracker of one tag may know. Each tracker reads only the fields that it has a use for.
#[derive(Clone, Copy, Default)]
pub struct Context<'a> {
    /// The anchors that ranges and TDoA refer to.
    pub anchors: &'a [Anchor],
    /// The scene's `tracking` section.
    pub settings: Settings,
    /// The scene's `particle` section.
    pub particle_settings: particle::Settings,
    /// The tag's height, where that is not tracked.
    pub tag_z: f64,
    /// The tag's lowest and highest possible z, if the trackers on ranges and TDoA are to track its height.
    pub z_bounds: Option<[f64; 2]>,
    /// Whether `ekf` may estimate the height freely, where the measurements contradict the given one.
    pub frees_height: bool,
    /// Each anchor's known range offset, from the antenna delays in the scene. It may be empty.
    pub range_offsets_m: &'a [f64],
    /// The area that the tag keeps to.
    pub area: Area,
    /// The cells of the tag's storey.
    pub lattice: Option<&'a Lattice>,
    /// The RSSI fingerprints of the tag's storey, with the settings of the scene's `fingerprinting` section.
    pub radio_map: Option<&'a RadioMap>,
    /// The floor plan of the tag's storey.
    pub terrain: Option<&'a Terrain<'a>>,
    /// Tells NLOS ranges from LOS ones. Without it, NLOS means a first-path power over 6 dB below the total.
    pub nlos_classifier: Option<&'a NlosForest>,
    /// The tag's walking steps, detected in advance over the whole log, since step detection is not causal.
    pub odometry: Option<&'a Odometry>,
    /// The room predicted from RSSI for each time window of the whole log, in time order.
    pub room_guesses: &'a [RoomGuess],
    /// The position and heading at which dead reckoning begins, if they are known.
    pub start: Option<Start>,
    /// Seeds the tracker's random draws.
    pub seed: u64,
}

impl Context<'_> {
    /// A range without its known offset, or a blink's pseudoranges. None for RSSI and for an unknown anchor.
    pub(crate) fn epoch_of(&self, measurement: Measurement) -> Option<Epoch> {
        Epoch::of(measurement, self.anchors.len(), self.range_offsets_m)
    }

    /// Groups this tag's ranges into rounds, of one range to each anchor.
    /// None if the anchors cannot fix a position.
    pub(crate) fn rounds(&self) -> Option<Rounds> {
        let layout = Layout::new(self.anchors).ok()?;
        Some(match self.z_bounds {
            Some(z_bounds) => Rounds::tracking_height(layout, z_bounds, self.settings.range_sigma_m),
            None => Rounds::at_height(layout, self.tag_z),
        })
    }
}
