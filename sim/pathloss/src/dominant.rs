//! The path of least total loss: distance, partitions crossed, and bends.
//!
//! Distance enters through a logarithm and a bend depends on the leg before it, so a corner cannot
//! keep only its best path. It keeps each that no other beats whatever follows.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use glam::{DVec2, DVec3};
use rayon::prelude::*;

use crate::view::View;
use crate::{Corner, Partition, corners, free_space_db};

/// Places are moved by this, so that none lies on a partition or in line with a joint.
const NUDGE_M: DVec2 = DVec2::new(3.1e-8, 7.3e-8);

/// Paths this near in loss are one. The corners of a junction would otherwise each keep their own.
const TIE_DB: f32 = 0.004;
const NEPERS_PER_DB: f32 = std::f32::consts::LN_10 / 10.0;
const POINTS_PER_TASK: usize = 32;

/// A storey, ready for any anchors.
pub struct DominantPaths {
    partitions: Vec<Partition>,
    corners: Vec<Corner>,
    /// From each corner to each.
    legs: Vec<Vec<Leg>>,
    frequency_ghz: f64,
}

#[derive(Clone, Copy)]
struct Leg {
    length_m: f32,
    heading_rad: f32,
    loss_db: f32,
}

/// A path as far as a corner: its length, its last heading, and its losses other than distance.
type Label = Leg;

/// One anchor's paths to every corner.
struct Reach {
    anchor: DVec3,
    /// Each with its loss as a factor.
    labels: Vec<Vec<(Label, f32)>>,
    /// For each corner, the least length and the least loss, as a factor, of its labels.
    least: Vec<(f32, f32)>,
}

fn turn_rad(from_rad: f32, to_rad: f32) -> f32 {
    let difference = (from_rad - to_rad).abs();
    difference.min(std::f32::consts::TAU - difference)
}

fn factor(loss_db: f32) -> f32 {
    (loss_db * NEPERS_PER_DB).exp()
}

impl Label {
    /// Any way on costs this one at most the turn between the two, and their lengths' ratio, more.
    fn beats(&self, other: &Self, bend_db: f32) -> bool {
        let lead_db =
            other.loss_db - self.loss_db - bend_db * turn_rad(self.heading_rad, other.heading_rad) + TIE_DB;
        // 1 + x is under exp(x), so this keeps a few labels too many, and spares the exponential.
        (lead_db >= 0.0) & (self.length_m.powi(2) <= other.length_m.powi(2) * (1.0 + NEPERS_PER_DB * lead_db))
    }
}

impl DominantPaths {
    /// Finds the corners and the legs between them.
    pub fn new(partitions: Vec<Partition>, frequency_ghz: f64) -> Self {
        let mut paths = Self { corners: corners(&partitions), partitions, legs: Vec::new(), frequency_ghz };
        paths.legs = paths
            .corners
            .par_iter()
            .map_init(View::new, |view, corner| paths.legs_from(view, corner.place))
            .collect();
        paths
    }

    fn legs_from(&self, view: &mut View, place: DVec2) -> Vec<Leg> {
        view.look_from(place, &self.partitions);
        let leg = |corner: &Corner| {
            let line = (corner.place - place).as_vec2();
            Leg {
                length_m: line.length(),
                heading_rad: line.to_angle(),
                loss_db: view.loss_db(corner.place) as f32,
            }
        };
        self.corners.iter().map(leg).collect()
    }

    /// For each point, the loss from each anchor. Those above `most_db` are only known to be above it.
    pub fn losses_db(&self, anchors: &[DVec3], points: &[DVec3], most_db: f64) -> Vec<Vec<f64>> {
        let budget_db = (most_db - free_space_db(1.0, self.frequency_ghz)) as f32;
        let reaches: Vec<_> = anchors.par_iter().map(|&anchor| self.search(anchor, budget_db)).collect();
        let at_point = |view: &mut View, last_corners: &mut [usize], point: &DVec3| {
            let legs = self.legs_from(view, point.truncate() + NUDGE_M);
            let factors: Vec<_> = legs.iter().map(|leg| factor(leg.loss_db)).collect();
            let of_anchor = |(reach, last_corner): (&Reach, &mut usize)| {
                let direct = factor(view.loss_db(reach.anchor.truncate() - NUDGE_M) as f32)
                    * reach.anchor.distance_squared(*point) as f32;
                let cost = self.least_cost(
                    reach,
                    (&legs, &factors),
                    (reach.anchor.z - point.z) as f32,
                    direct.min(factor(budget_db + 1.0)),
                    last_corner,
                );
                free_space_db(f64::from(cost).sqrt(), self.frequency_ghz)
            };
            reaches.iter().zip(last_corners).map(of_anchor).collect()
        };
        let task = |points: &[DVec3]| {
            let (mut view, mut last_corners) = (View::new(), vec![0; anchors.len()]);
            points.iter().map(|point| at_point(&mut view, &mut last_corners, point)).collect::<Vec<_>>()
        };
        points.par_chunks(POINTS_PER_TASK).flat_map_iter(task).collect()
    }

    /// A cost is the squared length times the other losses as a factor, which spares logarithms.
    /// The corner that served the last point is tried first, which rules most others out.
    fn least_cost(
        &self,
        reach: &Reach,
        (legs, factors): (&[Leg], &[f32]),
        rise_m: f32,
        mut best: f32,
        last_corner: &mut usize,
    ) -> f32 {
        let first = Some(*last_corner).filter(|&corner| corner < legs.len());
        let mut visit = |corner: usize, best: &mut f32| {
            let (leg, bend_db) = (legs[corner], self.corners[corner].bend_db as f32);
            for &(label, label_factor) in &reach.labels[corner] {
                // The leg is seen from the point, so against the path.
                let turn_db = bend_db * (std::f32::consts::PI - turn_rad(label.heading_rad, leg.heading_rad));
                let unturned = label_factor
                    * factors[corner]
                    * ((label.length_m + leg.length_m).powi(2) + rise_m * rise_m);
                if unturned * (1.0 + NEPERS_PER_DB * turn_db) < *best && unturned * factor(turn_db) < *best {
                    (*best, *last_corner) = (unturned * factor(turn_db), corner);
                }
            }
        };
        if let Some(first) = first {
            visit(first, &mut best);
        }
        for (corner, ((leg, &leg_factor), &(length_m, least_factor))) in
            legs.iter().zip(factors).zip(&reach.least).enumerate()
        {
            if (length_m + leg.length_m).powi(2) * least_factor * leg_factor < best {
                visit(corner, &mut best);
            }
        }
        best
    }

    /// Extends labels in the order of their cost.
    fn search(&self, anchor: DVec3, budget_db: f32) -> Reach {
        let first_legs = self.legs_from(&mut View::new(), anchor.truncate() - NUDGE_M);
        let mut labels = vec![Vec::<Label>::new(); self.corners.len()];
        let mut waiting = BinaryHeap::new();
        let offer = |labels: &mut [Vec<Label>], waiting: &mut BinaryHeap<_>, corner: usize, label: Label| {
            let bend_db = self.corners[corner].bend_db as f32;
            if let Some(winner) = labels[corner].iter().position(|known| known.beats(&label, bend_db)) {
                // The next offer is likely to lose to the same one.
                return labels[corner].swap(0, winner);
            }
            let cost = factor(label.loss_db) * label.length_m.powi(2);
            if cost <= factor(budget_db) {
                labels[corner].retain(|known| !label.beats(known, bend_db));
                labels[corner].push(label);
                // Positive floats sort as their bits do.
                waiting.push(Reverse((
                    cost.to_bits(),
                    corner,
                    label.heading_rad.to_bits(),
                    label.loss_db.to_bits(),
                )));
            }
        };
        first_legs
            .into_iter()
            .enumerate()
            .for_each(|(corner, leg)| offer(&mut labels, &mut waiting, corner, leg));
        while let Some(Reverse((_, corner, heading, loss))) = waiting.pop() {
            let is_it =
                |label: &&Label| (label.heading_rad.to_bits(), label.loss_db.to_bits()) == (heading, loss);
            let Some(&label) = labels[corner].iter().find(is_it) else { continue };
            let (bend_db, left_db) =
                (self.corners[corner].bend_db as f32, budget_db - 20.0 * label.length_m.log10());
            for (next, leg) in self.legs[corner].iter().enumerate() {
                let loss_db =
                    label.loss_db + leg.loss_db + bend_db * turn_rad(label.heading_rad, leg.heading_rad);
                if loss_db <= left_db && next != corner {
                    offer(
                        &mut labels,
                        &mut waiting,
                        next,
                        Label { length_m: label.length_m + leg.length_m, loss_db, ..*leg },
                    );
                }
            }
        }
        let least = |own: &Vec<Label>| {
            own.iter().fold((f32::INFINITY, f32::INFINITY), |least, label| {
                (least.0.min(label.length_m), least.1.min(factor(label.loss_db)))
            })
        };
        let with_factors =
            |own: &Vec<Label>| own.iter().map(|&label| (label, factor(label.loss_db))).collect();
        Reach {
            anchor,
            least: labels.iter().map(least).collect(),
            labels: labels.iter().map(with_factors).collect(),
        }
    }
}
