//! The loss of the partitions between one place and any other.

use glam::DVec2;

use crate::Partition;

const SECTORS: usize = 512;

/// The partitions by the sectors in which they are seen, so that a line is tested against few.
pub(crate) struct View {
    origin: DVec2,
    /// Relative to the origin, and counter-clockwise.
    sectors: Vec<Vec<Partition>>,
}

/// Grows with the angle from 0 to [`SECTORS`], without an arctangent.
fn sector_of(direction: DVec2) -> usize {
    let slope = direction.x / (direction.x.abs() + direction.y.abs());
    let quarters = if direction.y >= 0.0 { 1.0 - slope } else { 3.0 + slope };
    ((quarters * (SECTORS / 4) as f64) as usize).min(SECTORS - 1)
}

impl View {
    pub(crate) fn new() -> Self {
        Self { origin: DVec2::ZERO, sectors: vec![Vec::new(); SECTORS] }
    }

    pub(crate) fn look_from(&mut self, origin: DVec2, partitions: &[Partition]) {
        self.origin = origin;
        self.sectors.iter_mut().for_each(Vec::clear);
        for partition in partitions {
            let [a, b] = partition.ends.map(|end| end - origin);
            let ends = if a.perp_dot(b) >= 0.0 { [a, b] } else { [b, a] };
            let (first, last) = (sector_of(ends[0]), sector_of(ends[1]));
            // Seen edge on, rounding can put the ends the wrong way round; then it hides nothing.
            let further = Some((last + SECTORS - first) % SECTORS)
                .filter(|&further| further <= SECTORS / 2 + 1)
                .unwrap_or(0);
            (first..=first + further)
                .for_each(|sector| self.sectors[sector % SECTORS].push(Partition { ends, ..*partition }));
        }
    }

    /// Each partition holds its first end and not its second, so a line through a joint pays once.
    pub(crate) fn loss_db(&self, place: DVec2) -> f64 {
        let line = place - self.origin;
        let crossed = |&Partition { ends: [a, b], loss_db }: &Partition| {
            let is_crossed =
                (a.perp_dot(line) >= 0.0) & (line.perp_dot(b) > 0.0) & ((b - a).perp_dot(line - a) < 0.0);
            if is_crossed { loss_db } else { 0.0 }
        };
        self.sectors[sector_of(line)].iter().map(crossed).sum()
    }
}
