//! The sections on what a run's radios measured.

use glam::dvec2;
use wavewalk_noise::{mean, moments, quantile, sorted};

use super::page::{Block, Section, Table, metres};
use super::sections::{per_anchor, place_of};
use crate::run::{Heard, Levelled, Ranged, Setting, Traffic};
use crate::{Distance, Noise};

/// `rates.csv` has the rest.
const MOST_TAGS_LISTED: usize = 12;

fn percent(share: f64) -> String {
    if share.is_finite() { format!("{:.0}%", 100.0 * share) } else { "–".into() }
}

pub(super) fn range_errors(setting: &Setting, ranged: &Ranged) -> Section {
    let (anchors, walker) = (&ranged.site.anchors, &setting.walkers[0]);
    let input = (setting.ranging.distance, setting.ranging.noise);
    let mut by_anchor = vec![Vec::<&Heard>::new(); anchors.len()];
    ranged.exchanged.heard.iter().for_each(|heard| by_anchor[heard.anchor].push(heard));
    let error_m = |heard: &&Heard| Some(heard.length_m(input)? - heard.straight_m);

    let mut table = Table::new([
        "anchor",
        "x, y, z (m)",
        "heard",
        "in sight",
        "noise (m)",
        "mean error (m)",
        "largest (m)",
    ]);
    for (anchor, heard) in anchors.iter().zip(&by_anchor) {
        let errors_m: Vec<_> = heard.iter().filter_map(error_m).collect();
        let noises_m: Vec<_> = heard
            .iter()
            .filter_map(|own| Some(own.length_m(input)? - own.length_m((input.0, Noise::Off))?))
            .collect();
        let in_sight = heard.iter().filter(|own| own.has_line_of_sight).count();
        let shares = [errors_m.len(), in_sight].map(|count| percent(count as f64 / heard.len() as f64));
        let largest_m = errors_m.iter().map(|error_m| error_m.abs()).fold(f64::NAN, f64::max);
        let lengths = [moments(&noises_m).1, mean(errors_m.iter().copied()), largest_m].map(metres);
        table.row(None, &*anchor.id, [place_of(anchor)].into_iter().chain(shares).chain(lengths));
    }
    let along_walk = by_anchor.iter().map(|heard| {
        let of_first_tag = heard.iter().filter(|own| ranged.exchanged.attempts[own.attempt].tag == 0);
        of_first_tag
            .filter_map(|own| {
                Some(dvec2(ranged.exchanged.attempts[own.attempt].time_s * walker.walk.speed, error_m(own)?))
            })
            .collect()
    });
    let mut blocks = vec![Block::Table(table)];
    blocks.extend(per_anchor(anchors, ["distance walked (m)", "range error (m)"], along_walk.collect()));
    let mut text = format!(
        "How much longer each measured flight is than the straight line, along the walk of {}.",
        walker.tag
    );
    if input.0 == Distance::Traced {
        text += " A signal is slower in a wall than in air, and where the straight path is too weak, an echo stands in for it.";
    }
    Section { title: "Range error", text, blocks }
}

pub(super) fn air_time(traffic: &Traffic) -> Section {
    let mut table = Table::new(["tag", "exchanges", "collided", "too weak", "updates (Hz)", "air time"]);
    for own in traffic.tags.iter().take(MOST_TAGS_LISTED) {
        let counts = [own.attempts, own.collisions, own.attempts - own.collisions - own.successes]
            .map(|count| count.to_string());
        table.row(
            None,
            &*own.tag,
            counts
                .into_iter()
                .chain([format!("{:.2}", own.update_rate_hz), format!("{:.1}%", 100.0 * own.air_share)]),
        );
    }
    let mut text = format!(
        "An exchange holds the channel for {:.2} ms. The tags offer a load of {:.3}, their frames fill {:.1}% of the time, and {:.1}% of \
         their exchanges succeed. An update is a range to each anchor, or one blink.",
        1e3 * traffic.exchange_s,
        traffic.load,
        100.0 * traffic.total(|tag| tag.air_share),
        100.0 * traffic.share(|tag| tag.successes),
    );
    if traffic.tags.len() > MOST_TAGS_LISTED {
        text += &format!(" The first {MOST_TAGS_LISTED} of {} tags are listed.", traffic.tags.len());
    }
    Section { title: "Update rates and air time", text, blocks: vec![Block::Table(table)] }
}

pub(super) fn levels(setting: &Setting, levelled: &Levelled) -> Section {
    let (anchors, walker) = (&levelled.site.anchors, &setting.walkers[0]);
    let (mut levels_dbm, mut along_walk) = (vec![Vec::new(); anchors.len()], vec![Vec::new(); anchors.len()]);
    for level in &levelled.levels {
        levels_dbm[level.anchor].push(level.rssi_dbm);
        if level.tag == walker.tag {
            along_walk[level.anchor].push(dvec2(level.time_s * walker.walk.speed, level.rssi_dbm));
        }
    }
    let mut table =
        Table::new(["anchor", "x, y, z (m)", "heard", "weakest (dBm)", "median (dBm)", "strongest (dBm)"]);
    for (anchor, levels_dbm) in anchors.iter().zip(levels_dbm) {
        let levels_dbm = sorted(levels_dbm.into_iter());
        let figures = [0.0, 0.5, 1.0].map(|share| {
            format!("{:.0}", quantile(&levels_dbm, share)).replace('-', "−").replace("NaN", "–")
        });
        let heard = percent(levels_dbm.len() as f64 / levelled.packets as f64);
        table.row(None, &*anchor.id, [place_of(anchor), heard].into_iter().chain(figures));
    }
    let mut blocks = vec![Block::Table(table)];
    blocks.extend(per_anchor(anchors, ["distance walked (m)", "level (dBm)"], along_walk));
    let text = format!(
        "The level of each packet of the radio {:?}, along the walk of {}.",
        levelled.site.radio_name, walker.tag
    );
    Section { title: "Signal strength", text, blocks }
}
