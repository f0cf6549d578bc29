//! Tables of the least loss that a ray tube can have at each column, ledge and slab.
//!
//! For antennas of any polarisation, an entry is the larger of |TE| and |TM| over its range of angles, which
//! is a strict bound. Between vertical antennas that would keep four times too many candidates, as walls see
//! mostly TE and floors TM. Their tables follow the vertical component, and allow for what walls turn into
//! the horizontal one and back. That is an estimate, and can lose a path that is just within the loss limit.

use std::f32::consts::{FRAC_PI_4, LOG10_E, SQRT_2};

use glam::{DVec2, Vec2};
use rustc_hash::FxHashMap;
use wavewalk_propagation::{Cutoff, Limits};
use wavewalk_shaders::constants::{
    AZIMUTHS, BOUNCE_COUNTS, FLAT_TANGENT, NO_WAY, PER_DB, SLOPE_SHIFT, SLOPE_STEPS,
};
pub(crate) use wavewalk_shaders::constants::{GRADES, MAX_WIDTH_RAD};

use crate::budget::Budget;
use crate::geometry::{FloorPlan, Ledge, Level, Mirrors, PatchKind, Side, Slab};
use crate::physics::{EFFECTS, Effect, Responses};

/// The ways that a ray can go.
pub(crate) const UP: usize = 0;
pub(crate) const DOWN: usize = 1;

/// A loss in 32nds of a decibel.
pub(crate) type Loss = i32;

const STEPS_PER_GRADE: usize = SLOPE_STEPS / GRADES;
/// The steepest rays for which [`Bounds::of_sheets_db`] holds: those of the first two grades.
pub(crate) const MAX_SIGHT_TANGENT: f32 = 0.25;
/// A surface's largest coefficients are first tabulated for this many intervals of the cosine of incidence.
const COSINE_STEPS: usize = 256;
/// Distances are tabulated by the upper bits of their f32 form, which gives 32 steps to an octave.
const DISTANCE_SHIFT: u32 = 18;
const MIN_DISTANCE_M: f32 = 1.0 / 128.0;
const DISTANCE_STEPS: usize = 24 * 32;
const _: () = assert!(BOUNCE_COUNTS == Limits::MAX_INTERACTIONS as usize + 2);
const GRADED_BOUNCES: usize = (BOUNCE_COUNTS * 2 * GRADES).next_power_of_two();

/// A passage through a solid is taken to be at least this long for each face, which makes metal opaque.
const MIN_CHORD_M: f32 = 5e-4;
/// Walls are taken to turn at most this times sin(elevation) of a vertical field into a horizontal one, and
/// as much back (empirical).
const DEPOLARISATION: f32 = 0.55;

/// The least losses of a transmission, and then of a reflection, by grade.
pub(crate) type Row = [[u16; GRADES]; 2];

/// A range of heights in a column, as a beam meets it from one side.
#[derive(Clone, Copy)]
pub(crate) struct LevelBounds {
    /// Where it lies in the column unfolded about floor and ceiling, in storey heights above the floor.
    pub(crate) phases: [f32; 2],
    /// The phase after which it comes again. It is infinite if the column has no other level.
    pub(crate) period: f32,
    pub(crate) first_row: u32,
    pub(crate) transmissions: u8,
}

/// The most loss that a tube may have.
#[derive(Clone, Copy)]
pub(crate) struct Allowance {
    pub(crate) loss: Loss,
    /// The cutoff for a tube that has had all the reflections allowed, and what each one fewer adds to it.
    pub(crate) late_loss: Loss,
    pub(crate) per_spare_reflection: Loss,
}

impl Allowance {
    #[inline(always)]
    pub(crate) fn admits(self, loss: Loss, spare_reflections: i32) -> bool {
        (loss <= self.loss) & (loss <= self.late_loss + self.per_spare_reflection * spare_reflections)
    }

    /// What is left after a loss.
    #[inline(always)]
    pub(crate) fn less(self, loss: Loss) -> Self {
        Self { loss: self.loss - loss, late_loss: self.late_loss - loss, ..self }
    }
}

pub(crate) struct Bounds {
    budget: Budget,
    /// The levels of column c, met with (0) or against (1) its mirror's normal, begin at `level_starts[2c +
    /// …]`.
    level_starts: Vec<u32>,
    pub(crate) levels: Vec<LevelBounds>,
    pub(crate) rows: Vec<Row>,
    /// For each of `rows`: the least loss of a flat ray in the sheet alone.
    in_sheets: Vec<u16>,
    /// By zone, ledge, the way that a ray comes to it, and grade.
    ledges: Vec<Vec<[[u16; GRADES]; 2]>>,
    /// The loss of a number of bounces, and that of spreading along the slope. By slope and the way that a
    /// ray leaves.
    pub(crate) bounces: Vec<[[u16; BOUNCE_COUNTS]; 2]>,
    /// The same by number, way and grade.
    graded_bounces: Box<[Loss; GRADED_BOUNCES]>,
    /// By step of horizontal distance: the loss that the limit leaves after spreading.
    allowances: Vec<Loss>,
    /// By surface: the loss in a metre of a solid.
    pub(crate) per_m: Vec<f32>,
}

fn loss_of(gain: f32) -> u16 {
    (-20.0 * gain.log10() * PER_DB) as u16
}

fn tangent_at(step: usize) -> f32 {
    match step {
        SLOPE_STEPS => 1e12,
        _ => f32::from_bits(FLAT_TANGENT.to_bits() + ((step as u32) << SLOPE_SHIFT)) - FLAT_TANGENT,
    }
}

/// The least and the greatest tangent of a grade's elevations.
pub(crate) fn tangents_of(grade: usize) -> [f32; 2] {
    [grade, grade + 1].map(|grade| tangent_at(grade * STEPS_PER_GRADE))
}

fn cosine_and_sine(tangent: f32) -> Vec2 {
    Vec2::new(1.0, tangent) / tangent.hypot(1.0)
}

/// A pseudo-angle, from the cosine and the sine of incidence in plan. It grows about evenly up to grazing.
#[inline(always)]
pub(crate) fn azimuth_of(cosine: f32, sine: f32) -> usize {
    (((sine.abs() - cosine.abs() + 1.0) * (AZIMUTHS / 2) as f32) as u32 as usize).min(AZIMUTHS - 1)
}

/// The directions at the ends of a row's azimuths, widened by half a beam on each side.
fn azimuth_ends(row: usize) -> [Vec2; 2] {
    let angle_rad = |row: usize| FRAC_PI_4 + ((2.0 * row as f32 / AZIMUTHS as f32 - 1.0) / SQRT_2).asin();
    let margin_rad = 0.51 * MAX_WIDTH_RAD as f32;
    [angle_rad(row) - margin_rad, angle_rad(row + 1) + margin_rad]
        .map(|angle_rad| Vec2::from_angle(angle_rad).max(Vec2::ZERO))
}

/// The largest gains of the surfaces, from which the tables are made.
struct Gains<'a> {
    responses: &'a Responses,
    /// |TE| and |TM|, by surface and effect.
    by_cosine: Vec<[Vec2; COSINE_STEPS]>,
    is_vertical: bool,
}

impl Gains<'_> {
    fn over(&self, kind: PatchKind, effect: Effect, cosines: [f32; 2]) -> Vec2 {
        let [first, last] =
            cosines.map(|cosine| ((cosine * COSINE_STEPS as f32) as usize).min(COSINE_STEPS - 1));
        let steps = &self.by_cosine[3 * kind.surface as usize + effect as usize][first..=last];
        steps.iter().copied().fold(Vec2::ZERO, Vec2::max)
    }

    fn at_wall(&self, kind: PatchKind, effect: Effect, azimuth: usize, grade: usize) -> f32 {
        let ([frontal, oblique], [flat, steep]) =
            (azimuth_ends(azimuth), tangents_of(grade).map(cosine_and_sine));
        let Vec2 { x: te, y: tm } = self.over(kind, effect, [oblique.x * steep.x, frontal.x * flat.x]);
        // The fraction of a vertical field's power that is TM at the wall.
        let in_plane = (steep.y * frontal.x).powi(2);
        let tm_fraction = if self.is_vertical { in_plane / (in_plane + frontal.y.powi(2)) } else { 1.0 };
        te.max((te * te + (tm * tm - te * te) * tm_fraction).sqrt())
    }

    /// |TE| and |TM| of a reflection from whichever of these lies on a horizontal mirror.
    fn at_horizontal(&self, kinds: &[PatchKind], is_against_mirror: bool, step: usize) -> Vec2 {
        let sines = [step, step + 1].map(|step| cosine_and_sine(tangent_at(step)).y);
        let reflectors = kinds.iter().filter(|kind| kind.reflects(is_against_mirror));
        reflectors
            .map(|&kind| self.over(kind, Effect::reflection(kind, is_against_mirror), sines))
            .fold(Vec2::ZERO, Vec2::max)
    }

    /// The gain of horizontal reflections whose products of |TE| and of |TM| are given.
    fn after_horizontals(&self, Vec2 { x: te, y: tm }: Vec2, step: usize) -> f32 {
        let turned = if self.is_vertical {
            (DEPOLARISATION * cosine_and_sine(tangent_at(step + 1)).y).powi(2)
        } else {
            1.0
        };
        (tm + turned * te).min(te.max(tm))
    }

    fn row(&self, level: &Level, is_against_mirror: bool, azimuth: usize, per_m: &[f32]) -> Row {
        let by_grade: [[u16; 2]; GRADES] = std::array::from_fn(|grade| {
            let transmission = |&kind: &PatchKind| {
                let absorbed = per_m[kind.surface as usize] * MIN_CHORD_M;
                loss_of(self.at_wall(kind, Effect::Transmit, azimuth, grade)).saturating_add(absorbed as u16)
            };
            let reflectors = level.reflectors.iter().filter(|kind| kind.reflects(is_against_mirror));
            let reflection = |&kind| {
                loss_of(self.at_wall(kind, Effect::reflection(kind, is_against_mirror), azimuth, grade))
            };
            [
                level.crossed.iter().map(transmission).fold(0, u16::saturating_add),
                reflectors.map(reflection).min().unwrap_or(NO_WAY),
            ]
        });
        [0, 1].map(|effect| by_grade.map(|losses| losses[effect]))
    }

    /// [`Bounds::in_sheets`].
    fn in_sheet(&self, level: &Level, azimuth: usize) -> u16 {
        let gain = |kind, grade| self.at_wall(kind, Effect::Transmit, azimuth, grade);
        let sheet = level.crossed.iter().find(|kind| !kind.is_solid);
        sheet.map_or(0, |&kind| loss_of(gain(kind, 0).max(gain(kind, 1))))
    }

    /// [`Bounds::bounces`].
    fn of_bounces(&self, plan: &FloorPlan) -> Vec<[[u16; BOUNCE_COUNTS]; 2]> {
        let of_step = |step: usize| {
            let slab = |slab: &Slab, way: usize| {
                self.at_horizontal(&slab.kinds, is_against(way, slab.mirror.normal.z), step)
            };
            let (slabs, cosine) =
                ([slab(&plan.ceiling, UP), slab(&plan.floor, DOWN)], cosine_and_sine(tangent_at(step)).x);
            [UP, DOWN].map(|way| {
                let mut product = Vec2::ONE;
                std::array::from_fn(|count| {
                    let gain = self.after_horizontals(product, step);
                    product *= slabs[(way + count) % 2];
                    if count + 1 == BOUNCE_COUNTS { NO_WAY } else { loss_of(gain * cosine) }
                })
            })
        };
        (0..SLOPE_STEPS).map(of_step).collect()
    }
}

/// The phases of a range of heights. One that touches the floor or the ceiling is joined to its image.
fn unfolded(heights: [f64; 2]) -> Vec<[f32; 2]> {
    let [bottom, top] = heights.map(|height| height as f32);
    match [heights[0] == 0.0, heights[1] == 1.0] {
        [true, true] => vec![[0.0, 1e30]],
        [true, false] => vec![[-top, top]],
        [false, true] => vec![[bottom, 2.0 - bottom]],
        [false, false] => vec![[bottom, top], [2.0 - top, 2.0 - bottom]],
    }
}

fn least_in(grade: usize, loss: impl Fn(usize) -> u16) -> u16 {
    (0..STEPS_PER_GRADE).map(|step| loss(grade * STEPS_PER_GRADE + step)).fold(NO_WAY, u16::min)
}

/// Whether a ray that goes this way is against the normal of a horizontal mirror.
fn is_against(way: usize, normal_z: f64) -> bool {
    (way == UP) == (normal_z < 0.0)
}

impl Bounds {
    /// No limit allows so many bounces.
    pub(crate) const MAX_BOUNCES: i32 = BOUNCE_COUNTS as i32 - 1;

    /// `is_vertical` says whether both antennas are.
    pub(crate) fn new(
        plan: &FloorPlan,
        mirrors: &Mirrors,
        responses: &Responses,
        budget: Budget,
        is_vertical: bool,
    ) -> Self {
        let by_cosine = responses
            .surfaces
            .iter()
            .flat_map(|surface| EFFECTS.map(|effect| responses.max_gains(surface, effect)));
        let gains = Gains { responses, by_cosine: by_cosine.collect(), is_vertical };
        let per_extinction = 20.0 * LOG10_E * PER_DB * budget.wavenumber_per_m;
        let per_m: Vec<_> =
            responses.surfaces.iter().map(|surface| surface.extinction * per_extinction).collect();

        let (mut level_starts, mut levels, mut rows, mut first_rows) =
            (vec![0], Vec::new(), Vec::new(), FxHashMap::default());
        let mut in_sheets = Vec::new();
        for column in &plan.columns {
            let of_column = column.levels();
            for is_against_mirror in [false, true] {
                for level in &of_column {
                    let key = (level.crossed.clone(), level.reflectors.clone(), is_against_mirror);
                    let first_row = *first_rows.entry(key).or_insert_with(|| {
                        rows.extend(
                            (0..AZIMUTHS).map(|azimuth| gains.row(level, is_against_mirror, azimuth, &per_m)),
                        );
                        in_sheets.extend((0..AZIMUTHS).map(|azimuth| gains.in_sheet(level, azimuth)));
                        (rows.len() - AZIMUTHS) as u32
                    });
                    // A passage through a solid counts where it enters.
                    let counted = level.crossed.iter().filter(|kind| kind.reflects(is_against_mirror));
                    let count: u32 = counted
                        .map(|kind| gains.responses.surfaces[kind.surface as usize].transmissions)
                        .sum();
                    let (transmissions, period) =
                        (count.min(100) as u8, if of_column.len() == 1 { f32::INFINITY } else { 2.0 });
                    let copies = unfolded(level.heights).into_iter();
                    levels.extend(copies.map(|phases| LevelBounds {
                        phases,
                        period,
                        first_row,
                        transmissions,
                    }));
                }
                level_starts.push(levels.len() as u32);
            }
        }
        let of_ledge = |ledge: &Ledge| {
            [UP, DOWN].map(|way| {
                let is_against_mirror = is_against(way, mirrors.planes[ledge.mirror as usize].normal.z);
                let loss =
                    |step| {
                        loss_of(gains.after_horizontals(
                            gains.at_horizontal(&ledge.kinds, is_against_mirror, step),
                            step,
                        ))
                    };
                std::array::from_fn(|grade| least_in(grade, loss))
            })
        };
        let bounces = gains.of_bounces(plan);
        let graded = |index: usize| {
            let (count, way) = ((index / (2 * GRADES)).min(BOUNCE_COUNTS - 1), index / GRADES % 2);
            least_in(index % GRADES, |step| bounces[step][way][count]).into()
        };
        Self {
            budget,
            level_starts,
            levels,
            rows,
            in_sheets,
            ledges: plan.zones.iter().map(|zone| zone.ledges.iter().map(of_ledge).collect()).collect(),
            graded_bounces: Box::new(std::array::from_fn(graded)),
            bounces,
            allowances: allowances(budget),
            per_m,
        }
    }

    /// The levels of a column, and their images.
    #[inline(always)]
    pub(crate) fn levels(&self, column: u32, is_against_mirror: bool) -> &[LevelBounds] {
        let [first, end] = self.level_range(column, is_against_mirror);
        &self.levels[first as usize..end as usize]
    }

    #[inline(always)]
    pub(crate) fn level_range(&self, column: u32, is_against_mirror: bool) -> [u32; 2] {
        let index = 2 * column as usize + usize::from(is_against_mirror);
        [self.level_starts[index], self.level_starts[index + 1]]
    }

    #[inline(always)]
    pub(crate) fn at_level(&self, level: &LevelBounds, azimuth: usize) -> &Row {
        &self.rows[level.first_row as usize + azimuth]
    }

    /// The least loss in the sheets of a side's column, at any height, of a flat ray with this direction.
    pub(crate) fn of_sheets_db(&self, side: &Side, direction: DVec2) -> f32 {
        let azimuth = azimuth_of(direction.dot(side.normal) as f32, direction.perp_dot(side.normal) as f32);
        let levels = self.levels(side.column, side.is_against_mirror).iter();
        let least = levels.map(|level| self.in_sheets[level.first_row as usize + azimuth]).min();
        f32::from(least.unwrap_or(0)) / PER_DB
    }

    /// The losses of reflections from a zone's ledges, by the way that a ray comes and its grade.
    #[inline(always)]
    pub(crate) fn at_ledges(&self, zone: u32) -> &[[[u16; GRADES]; 2]] {
        &self.ledges[zone as usize]
    }

    #[inline(always)]
    pub(crate) fn of_bounces(&self, grade: u8, way: u8, count: u32) -> Loss {
        self.of_bounces_by_index((count as i32).min(Self::MAX_BOUNCES) << 4 | i32::from(way << 3 | grade))
    }

    /// [`Self::of_bounces`] by 16·count + 8·way + grade, for a count up to [`Self::MAX_BOUNCES`].
    #[inline(always)]
    pub(crate) fn of_bounces_by_index(&self, index: i32) -> Loss {
        self.graded_bounces[index as usize % GRADED_BOUNCES]
    }

    /// As [`Self::of_bounces`], but closer, for one elevation.
    #[inline(always)]
    pub(crate) fn of_bounces_at(&self, tangent: f32, way: u8, count: u32) -> Loss {
        let step = ((tangent + FLAT_TANGENT).to_bits() - FLAT_TANGENT.to_bits()) >> SLOPE_SHIFT;
        self.bounces[(step as usize).min(SLOPE_STEPS - 1)][usize::from(way & 1)]
            [(count as usize).min(BOUNCE_COUNTS - 1)]
        .into()
    }

    #[inline(always)]
    pub(crate) fn of_chord(&self, surface: u32, chord_m: f32) -> f32 {
        (self.per_m[surface as usize] * chord_m).clamp(0.0, NO_WAY.into())
    }

    #[inline(always)]
    fn left_after(&self, distance_m: f32) -> Loss {
        let step = (distance_m.to_bits() as i32 - MIN_DISTANCE_M.to_bits() as i32) >> DISTANCE_SHIFT;
        self.allowances[(step.max(0) as usize).min(DISTANCE_STEPS - 1)]
    }

    /// What a cutoff leaves after spreading over a horizontal distance, and what the limit leaves with
    /// `to_go_m` still ahead.
    #[inline(always)]
    pub(crate) fn allowance(&self, distance_m: f32, to_go_m: f32, cutoff: &Cutoff) -> Allowance {
        let loss = self.left_after(distance_m + to_go_m);
        if distance_m <= cutoff.early_m {
            return Allowance { loss, late_loss: loss, per_spare_reflection: 0 };
        }
        let per_reflection = (cutoff.db_per_reflection * PER_DB) as Loss;
        let stricter = ((self.budget.max_loss_db - cutoff.max_loss_db()).max(-1e3) * PER_DB) as Loss;
        let late_loss =
            self.left_after(distance_m) - stricter - per_reflection * self.budget.reflections as Loss;
        Allowance { loss, late_loss, per_spare_reflection: per_reflection }
    }
}

fn allowances(budget: Budget) -> Vec<Loss> {
    let distance_m =
        |step: usize| f32::from_bits(MIN_DISTANCE_M.to_bits() + ((step as u32) << DISTANCE_SHIFT));
    let allowance = |step| (20.0 * (budget.max_range_m / distance_m(step)).log10() * PER_DB).ceil() as Loss;
    (0..DISTANCE_STEPS).map(|step| allowance(step).min(Loss::from(NO_WAY) - 1)).collect()
}
