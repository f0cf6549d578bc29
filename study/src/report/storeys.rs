//! Errors by storey.

use std::collections::BTreeMap;

use wavewalk_building::Building;
use wavewalk_noise::{mean, quantile, sorted};

use super::page::{Block, Section, Table, metres};
use super::sections::colour;
use crate::metrics::Truth;
use crate::tracks::Track;

/// None for one storey, or without the true heights.
pub(super) fn section(building: &Building, truth: &Truth, tracks: &[Track]) -> Option<Section> {
    let mut groups = BTreeMap::<_, Vec<_>>::new();
    for track in tracks.iter().filter(|_| building.storeys.len() > 1) {
        let pairs = track
            .fixes
            .iter()
            .filter_map(|fix| Some((fix.position, truth.0.get(&track.tag)?.at(fix.time_s)?)));
        for (fix, true_place) in pairs.filter(|pair| pair.1.is_finite()) {
            groups
                .entry((building.storey_nearest(true_place.z), track.tracker))
                .or_default()
                .push((fix, true_place));
        }
    }
    let mut table = Table::new(["tracker", "storey", "mean", "90%", "mean in height", "on the right storey"]);
    for (&(storey, tracker), pairs) in &groups {
        let errors_m = sorted(pairs.iter().map(|(fix, true_place)| (fix - true_place).truncate().length()));
        let figures_m = [
            mean(errors_m.iter().copied()),
            quantile(&errors_m, 0.9),
            mean(pairs.iter().map(|(fix, true_place)| (fix.z - true_place.z).abs())),
        ];
        let right = mean(pairs.iter().map(|(fix, _)| f64::from(building.storey_nearest(fix.z) == storey)));
        let cells = [storey.to_string()]
            .into_iter()
            .chain(figures_m.map(metres))
            .chain([format!("{:.0}%", 100.0 * right)]);
        table.row(Some(colour(tracker)), tracker.name(), cells);
    }
    let text = "Errors in metres, by the storey that the tag was on.".into();
    (!groups.is_empty()).then(|| Section { title: "By storey", text, blocks: vec![Block::Table(table)] })
}
