//! The pictures of an accuracy map, and the report of `accuracy`.

use wavewalk_records::Anchor;

use super::map::legend_of_counts;
use super::page::{Block, Page, Section, counted, error_or_none};
use super::plan::Plan;
use super::sections::file_name;
use super::{GREY, VIRIDIS};
use crate::accuracy::AccuracyMap;
use crate::forecast::LOST_M;
use crate::site::Site;
use crate::{Error, Scene};

const RANGE_BANDS_M: [f64; 7] = [0.1, 0.15, 0.2, 0.3, 0.5, 1.0, 2.0];
const LEVEL_BANDS_M: [f64; 7] = [1.0, 1.5, 2.0, 2.5, 3.0, 4.0, 6.0];
const DILUTION_BANDS: [f64; 7] = [0.8, 1.0, 1.25, 1.5, 2.0, 3.0, 5.0];

pub(crate) fn of_accuracy(site: &Site, map: &AccuracyMap) -> Result<String, Error> {
    let page = Page {
        kind: "Accuracy map",
        title: site.scene.name.clone(),
        lead: format!(
            "{} at {}, {} m apart.",
            counted(site.anchors.len(), "anchor"),
            counted(map.heard.len(), "place"),
            map.grid.side_m
        ),
        headlines: vec![
            (format!("{:.0}%", 100.0 * map.floor().covered), "of the floor has a position".into()),
            (error_or_none(map.floor().p50_m), "predicted error, in the median".into()),
            (error_or_none(map.floor().p90_m), "on 90% of those places".into()),
        ],
        sections: sections(site, map).into(),
        settings: vec![("Scene", file_name(&site.scene.source.file)), ("Radio", site.radio_name.into())],
    };
    Ok(page.render()?)
}

pub(super) fn sections(site: &Site, map: &AccuracyMap) -> [Section; 3] {
    let layout = (site.scene, &site.anchors[..], map);
    let (counts, per_entry) = legend_of_counts(&map.heard);
    let section = |title, text: &str, plans: Vec<Plan>| Section {
        title,
        text: text.into(),
        blocks: plans.into_iter().map(Block::Plan).collect(),
    };
    let how = match map.is_of_levels {
        true => {
            "How far off the places are whose fingerprints one reading could be taken for. A tracker with memory does better."
        }
        false => {
            "From the geometry of the anchors heard, and the excess that walls and detours add to each range."
        }
    };
    [
        section("Predicted error", how, errors(layout)),
        section(
            "Anchors heard",
            "How many are above the sensitivity, without noise.",
            pictures("Anchors heard", layout, &counts, &|place| Some(map.heard[place] / per_entry)),
        ),
        section(
            "Dilution of precision",
            "By how much the geometry of those anchors multiplies a range's noise, in plan.",
            banded("Dilution of precision", layout, (DILUTION_BANDS, ""), &|place| map.dilutions[place]),
        ),
    ]
}

type Layout<'a> = (&'a Scene, &'a [Anchor], &'a AccuracyMap);

pub(super) fn errors(layout @ (_, _, map): Layout) -> Vec<Plan> {
    let bands_m = if map.is_of_levels { LEVEL_BANDS_M } else { RANGE_BANDS_M };
    let error_m =
        |place: usize| if map.errors_m[place] < LOST_M { map.errors_m[place].into() } else { f64::NAN };
    banded("Predicted error", layout, (bands_m, " m"), &error_m)
}

/// The lowest band is the brightest. NaN is "no position".
fn banded(
    title: &'static str,
    layout: Layout,
    (limits, unit): ([f64; 7], &str),
    figure: &dyn Fn(usize) -> f64,
) -> Vec<Plan> {
    let within = (0..7).rev().map(|band| (format!("under {}{unit}", limits[band]), VIRIDIS[7 - band]));
    let beyond = [("no position".into(), GREY), (format!("over {}{unit}", limits[6]), VIRIDIS[0])];
    let legend: Vec<_> = beyond.into_iter().chain(within).collect();
    let entry =
        |figure: f64| if figure.is_nan() { 0 } else { 8 - limits.partition_point(|&limit| limit <= figure) };
    pictures(title, layout, &legend, &|place| Some(entry(figure(place))))
}

/// One for each storey.
fn pictures(
    title: &'static str,
    (scene, anchors, map): Layout,
    legend: &[(String, &'static str)],
    entry: &dyn Fn(usize) -> Option<usize>,
) -> Vec<Plan> {
    Plan::heat_maps(title, (&scene.building, anchors), legend, (map.grid.side_m, &map.grid.places), entry)
}
