//! Finds the edges that diffract: where a surface ends, turns outward, or changes its make.
//!
//! The faces' sides only say where to look. What is there is read from the mirrors, so an edge
//! does not depend on how a wall was cut or drawn.

use std::f64::consts::{PI, TAU};

use glam::DVec3;
use rayon::prelude::*;
use smallvec::SmallVec;
use wavewalk_building::{COPLANAR_M, Face};

use super::{Mirrors, Patch};

/// Sides this near are on one line, and so far from an edge the mirrors are probed.
const NEAR_M: f64 = 2.0 * COPLANAR_M;
const PROBE_M: f64 = 5.0 * COPLANAR_M;
/// A flatter bend diffracts next to nothing, and a curved wall has many.
const LEAST_BEND_RAD: f64 = 0.1;

/// A half-plane that ends at an edge.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Fin {
    pub(crate) patch: Patch,
    pub(crate) normal: DVec3,
    /// From the edge into it.
    pub(crate) inward: DVec3,
}

/// Fins that close a part of the space round an edge. From the last, the open part leads on to the first.
#[derive(Clone, Debug)]
pub(crate) struct Wedge {
    pub(crate) fins: SmallVec<[Fin; 2]>,
    /// The open angle over π: 2 for a half-plane, 1.5 for a square corner.
    pub(crate) openness: f64,
}

#[derive(Clone, Debug)]
pub(crate) struct Edge {
    pub(crate) start: DVec3,
    pub(crate) along: DVec3,
    pub(crate) length_m: f64,
    /// One; or, where a leaf or a pane meets its frame, the two half-planes.
    pub(crate) wedges: Vec<Wedge>,
    /// Those that the edge lies in.
    pub(crate) mirrors: SmallVec<[u32; 4]>,
}

impl Edge {
    /// Where the shortest way between two points touches the edge, unless that is beyond its ends.
    #[inline(always)]
    pub(crate) fn place_between(&self, from: DVec3, to: DVec3) -> Option<DVec3> {
        let [(from_m, from_away_m), (to_m, to_away_m)] = [from, to].map(|point| {
            let along_m = (point - self.start).dot(self.along);
            (along_m, (point.distance_squared(self.start) - along_m * along_m).sqrt())
        });
        let at_m = (from_m * to_away_m + to_m * from_away_m) / (from_away_m + to_away_m);
        (0.0..self.length_m).contains(&at_m).then(|| self.start + self.along * at_m)
    }

    fn is_continued_by(&self, next: &Self) -> bool {
        let kinds = |edge: &Self| -> Vec<_> {
            let fins = edge.wedges.iter().flat_map(|wedge| &wedge.fins);
            fins.map(|fin| (fin.patch.surface, fin.patch.is_flipped, fin.inward.to_array())).collect()
        };
        (self.start + self.along * self.length_m).distance(next.start) < NEAR_M && kinds(self) == kinds(next)
    }
}

/// A line through a point, and the stretches of it that are sides of faces.
struct Line {
    point: DVec3,
    along: DVec3,
    spans_m: Vec<[f64; 2]>,
}

pub(crate) fn edges(faces: &[Face], mirrors: &Mirrors) -> Vec<Edge> {
    let sides = faces.iter().flat_map(|face| face.corners.iter().zip(face.corners.iter().cycle().skip(1)));
    let mut sides: Vec<_> =
        sides.map(|(&from, &to)| (from, to)).filter(|side| side.0.distance(side.1) > PROBE_M).collect();
    // The longest give the lines their directions, as rounding tilts them least.
    sides.sort_by(|a, b| b.0.distance(b.1).total_cmp(&a.0.distance(a.1)));
    let mut lines = Vec::<Line>::new();
    for (from, to) in sides {
        let holds = |line: &Line| {
            [from, to]
                .iter()
                .all(|&end| (end - line.point).cross(line.along).length_squared() < NEAR_M * NEAR_M)
        };
        let index = lines.iter().position(holds).unwrap_or_else(|| {
            lines.push(Line { point: from, along: (to - from).normalize(), spans_m: Vec::new() });
            lines.len() - 1
        });
        let line = &mut lines[index];
        line.spans_m.push([from, to].map(|end| (end - line.point).dot(line.along)));
    }
    lines.par_iter().flat_map_iter(|line| line.edges(mirrors)).collect()
}

impl Line {
    fn edges(&self, mirrors: &Mirrors) -> Vec<Edge> {
        let mut cuts_m: Vec<_> = self.spans_m.iter().flatten().copied().collect();
        cuts_m.sort_by(f64::total_cmp);
        cuts_m.dedup_by(|next, kept| *next - *kept < NEAR_M);
        let mut edges = Vec::<Edge>::new();
        for pair in cuts_m.windows(2) {
            let (start, end) = (self.point + self.along * pair[0], self.point + self.along * pair[1]);
            let holds = |number: &u32| {
                [start, end].iter().all(|&at| mirrors.planes[*number as usize].height_of(at).abs() < NEAR_M)
            };
            let own: SmallVec<_> = (0..mirrors.planes.len() as u32).filter(holds).collect();
            let wedges = wedges(self.fins(mirrors, &own, start.midpoint(end)), self.along);
            let edge = Edge { start, along: self.along, length_m: pair[1] - pair[0], wedges, mirrors: own };
            match edges.last_mut() {
                _ if edge.wedges.is_empty() => {}
                Some(last) if last.is_continued_by(&edge) => last.length_m += edge.length_m,
                _ => edges.push(edge),
            }
        }
        edges
    }

    /// What reaches the line at a place. Where a solid touches a sheet, it is the sheet.
    fn fins(&self, mirrors: &Mirrors, own: &[u32], place: DVec3) -> Vec<Fin> {
        let mut fins = Vec::new();
        for mirror in own.iter().map(|&number| &mirrors.planes[number as usize]) {
            let across = mirror.normal.cross(self.along).normalize();
            for inward in [across, -across] {
                let mut first = None;
                mirrors.for_each_passed(mirror, place + inward * PROBE_M, |&patch| {
                    first = first.or(Some(patch))
                });
                fins.extend(first.map(|patch| Fin { patch, normal: mirror.normal, inward }));
            }
        }
        fins
    }
}

fn wedges(mut fins: Vec<Fin>, along: DVec3) -> Vec<Wedge> {
    let Some(first) = fins.first().map(|fin| fin.inward) else { return Vec::new() };
    let angle = |fin: &Fin| fin.inward.dot(along.cross(first)).atan2(fin.inward.dot(first));
    fins.sort_by(|a, b| angle(a).total_cmp(&angle(b)));
    let gap_before = |index: usize| {
        TAU - (angle(&fins[(index + fins.len() - 1) % fins.len()]) - angle(&fins[index])).rem_euclid(TAU)
    };
    let (widest, open_rad) = (0..fins.len())
        .map(|index| (index, gap_before(index)))
        .fold((0, 0.0), |a, b| if b.1 > a.1 { b } else { a });
    fins.rotate_left(widest);

    let last = fins[fins.len() - 1];
    let is_inside_a_solid =
        last.patch.solid != 0 && !last.patch.is_met_at_front(along.cross(last.inward).dot(last.normal) > 0.0);
    match fins[..] {
        _ if open_rad > PI + LEAST_BEND_RAD && !is_inside_a_solid => {
            vec![Wedge { fins: fins.into(), openness: open_rad / PI }]
        }
        [one, other]
            if one.normal == other.normal
                && one.patch.solid + other.patch.solid == 0
                && one.patch.surface != other.patch.surface =>
        {
            [one, other].map(|fin| Wedge { fins: [fin][..].into(), openness: 2.0 }).into()
        }
        _ => Vec::new(),
    }
}
