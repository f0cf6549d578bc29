//! A mirror is a reflecting plane, with all the patches (convex polygons) of wall, slab and
//! solid that lie in it.

use std::ops::Range;

use glam::{DVec2, DVec3, DVec4, UVec2};

pub(crate) const NO_MIRROR: u32 = u32::MAX;

/// Two planes whose unit normals have a dot product of smaller magnitude than this are at right angles.
const RIGHT_ANGLE_COSINE: f64 = 1e-7;
/// The resolution of the 2D grid that finds the patch (polygon) at a position in a plane: enough that most of
/// its bins hold one patch.
const BINS_PER_PATCH: f64 = 24.0;

/// A triangle or convex quadrilateral of wall, slab or solid, in the 2D coordinates (u, v) of its plane.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Patch {
    /// The signed distances from the four edges are `per_u·u + per_v·v + constant`. Inside, none is negative.
    pub(crate) per_u: DVec4,
    pub(crate) per_v: DVec4,
    pub(crate) constant: DVec4,
    pub(crate) surface: u32,
    /// The number of the solid that the patch bounds, or 0 for a sheet (a wall or slab).
    pub(crate) solid: u32,
    /// Whether the patch's front is opposite to the mirror's normal.
    pub(crate) is_flipped: bool,
}

/// What a patch does to a wave, without its outline.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct PatchKind {
    pub(crate) surface: u32,
    pub(crate) is_solid: bool,
    is_flipped: bool,
}

impl PatchKind {
    pub(super) fn distinct(patches: &[Patch]) -> Vec<Self> {
        let mut kinds: Vec<_> = patches.iter().map(Patch::kind).collect();
        kinds.sort_unstable();
        kinds.dedup();
        kinds
    }

    #[inline(always)]
    pub(crate) fn is_met_at_front(self, is_against_normal: bool) -> bool {
        is_against_normal != self.is_flipped
    }

    /// A sheet reflects on both sides, and a solid on its outside.
    #[inline(always)]
    pub(crate) fn reflects(self, is_against_normal: bool) -> bool {
        !self.is_solid || self.is_met_at_front(is_against_normal)
    }
}

impl Patch {
    #[inline(always)]
    pub(crate) fn kind(&self) -> PatchKind {
        PatchKind { surface: self.surface, is_solid: self.solid != 0, is_flipped: self.is_flipped }
    }

    /// The lowest and the highest v of the patch, at a u within its extent.
    pub(super) fn span_at(&self, u: f64) -> [f64; 2] {
        let edges = (0..4).filter(|&edge| self.per_v[edge].abs() > RIGHT_ANGLE_COSINE);
        edges.fold([f64::NEG_INFINITY, f64::INFINITY], |[low, high], edge| {
            let v = -(self.per_u[edge] * u + self.constant[edge]) / self.per_v[edge];
            if self.per_v[edge] > 0.0 { [low.max(v), high] } else { [low, high.min(v)] }
        })
    }

    #[inline(always)]
    fn edge_distances(&self, uv: DVec2) -> DVec4 {
        self.per_u * uv.x + self.per_v * uv.y + self.constant
    }

    #[inline(always)]
    fn contains(&self, uv: DVec2) -> bool {
        let inside = self.edge_distances(uv);
        (inside.x >= 0.0) & (inside.y >= 0.0) & (inside.z >= 0.0) & (inside.w >= 0.0)
    }
}

/// An axis-aligned rectangle in a plane's 2D coordinates (u, v).
#[derive(Clone, Copy, Debug)]
pub(crate) struct Rectangle {
    pub(crate) low: DVec2,
    pub(crate) high: DVec2,
}

impl Rectangle {
    pub(crate) fn around(points: impl IntoIterator<Item = DVec2>) -> Self {
        let empty = Self { low: DVec2::INFINITY, high: DVec2::NEG_INFINITY };
        points
            .into_iter()
            .fold(empty, |all, point| Self { low: all.low.min(point), high: all.high.max(point) })
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Mirror {
    /// The plane is `normal·x = offset`.
    pub(crate) normal: DVec3,
    pub(crate) offset: f64,
    pub(crate) u_axis: DVec3,
    pub(crate) v_axis: DVec3,
    /// A uniform grid of bins over (u, v) finds the patches near a position. This is the grid's low corner.
    pub(crate) bins_low: DVec2,
    pub(crate) bins_per_m: DVec2,
    pub(crate) bins: UVec2,
    pub(crate) first_bin: u32,
    pub(crate) has_solids: bool,
}

impl Mirror {
    /// The plane through a point, as yet without patches. On a vertical plane, u is horizontal.
    pub(crate) fn through(point: DVec3, normal: DVec3) -> Self {
        let u_axis = DVec3::Z.cross(normal).try_normalize().unwrap_or(DVec3::X);
        Self {
            normal,
            offset: normal.dot(point),
            u_axis,
            v_axis: normal.cross(u_axis),
            bins_low: DVec2::ZERO,
            bins_per_m: DVec2::ZERO,
            bins: UVec2::ONE,
            first_bin: 0,
            has_solids: false,
        }
    }

    /// The signed distance of a point from the plane.
    #[inline(always)]
    pub(crate) fn height_of(&self, point: DVec3) -> f64 {
        self.normal.dot(point) - self.offset
    }

    #[inline(always)]
    pub(crate) fn coordinates_of(&self, point: DVec3) -> DVec2 {
        DVec2::new(self.u_axis.dot(point), self.v_axis.dot(point))
    }

    /// Whether this plane is at right angles to one with `normal`.
    /// Reflections in two such planes give the same image in either order.
    #[inline(always)]
    pub(crate) fn commutes_with(&self, normal: DVec3) -> bool {
        self.normal.dot(normal).abs() < RIGHT_ANGLE_COSINE
    }

    /// The height of a horizontal plane.
    #[inline(always)]
    pub(super) fn z(&self) -> f64 {
        self.offset * self.normal.z
    }

    #[inline(always)]
    pub(super) fn is_horizontal(&self) -> bool {
        self.commutes_with(DVec3::X) && self.commutes_with(DVec3::Y)
    }

    #[inline(always)]
    pub(super) fn is_vertical(&self) -> bool {
        self.commutes_with(DVec3::Z)
    }

    #[inline(always)]
    fn bin_at(&self, uv: DVec2) -> UVec2 {
        ((uv - self.bins_low) * self.bins_per_m).as_uvec2().min(self.bins - 1)
    }
}

/// All mirrors (reflecting planes), with their patches (polygons) in flat lists that the GPU
/// can take as they are.
#[derive(Default)]
pub(crate) struct Mirrors {
    pub(crate) planes: Vec<Mirror>,
    pub(crate) patches: Vec<Patch>,
    /// For each mirror, the index after that of its last patch.
    patch_ends: Vec<usize>,
    /// The patches in bin `b` of the planes' look-up grids are `binned[bin_starts[b]..bin_starts[b + 1]]`.
    /// Those of walls and slabs come before those of solids.
    pub(crate) bin_starts: Vec<u32>,
    pub(crate) binned: Vec<u32>,
}

impl Mirrors {
    /// Adds a plane with its patches and their bounding rectangles.
    /// Where patches overlap, the earlier counts.
    pub(crate) fn add(&mut self, mut mirror: Mirror, patches: &[(Patch, Rectangle)]) {
        let all = Rectangle::around(patches.iter().flat_map(|(_, bounds)| [bounds.low, bounds.high]));
        let size = all.high - all.low;
        let bin_count = BINS_PER_PATCH * patches.len() as f64;
        let square_bin_m = (size.element_product() / bin_count).sqrt();
        mirror.bins = (size / square_bin_m).clamp(DVec2::ONE, DVec2::splat(bin_count)).as_uvec2();
        mirror.bins_low = all.low;
        mirror.bins_per_m = mirror.bins.as_dvec2() / size;
        mirror.has_solids = patches.iter().any(|(patch, _)| patch.solid != 0);

        let mut bins = vec![Vec::new(); mirror.bins.element_product() as usize];
        // Bins are widened by this margin, as f32 rounding on the GPU may put a position in the next bin.
        let margin_m = 1e-6 * all.low.abs().max(all.high.abs()).max_element();
        let half_bin = 0.5 / mirror.bins_per_m + margin_m;
        for (patch, bounds) in patches {
            let (first, last) = (mirror.bin_at(bounds.low - margin_m), mirror.bin_at(bounds.high + margin_m));
            let slack = patch.per_u.abs() * half_bin.x + patch.per_v.abs() * half_bin.y;
            for (u, v) in (first.y..=last.y).flat_map(|v| (first.x..=last.x).map(move |u| (u, v))) {
                let middle = all.low + (UVec2::new(u, v).as_dvec2() + 0.5) / mirror.bins_per_m;
                if (patch.edge_distances(middle) + slack).min_element() >= 0.0 {
                    bins[(v * mirror.bins.x + u) as usize].push(self.patches.len() as u32);
                }
            }
            self.patches.push(*patch);
        }
        self.patch_ends.push(self.patches.len());

        self.bin_starts.pop();
        mirror.first_bin = self.bin_starts.len() as u32;
        for bin in bins {
            self.bin_starts.push(self.binned.len() as u32);
            self.binned.extend(bin);
        }
        self.bin_starts.push(self.binned.len() as u32);
        self.planes.push(mirror);
    }

    pub(crate) fn patches_of(&self, mirror: usize) -> Range<usize> {
        mirror.checked_sub(1).map_or(0, |before| self.patch_ends[before])..self.patch_ends[mirror]
    }

    #[inline(always)]
    fn patches_near(&self, mirror: &Mirror, uv: DVec2) -> &[u32] {
        let bin = mirror.bin_at(uv);
        let bin = (mirror.first_bin + bin.y * mirror.bins.x + bin.x) as usize;
        &self.binned[self.bin_starts[bin] as usize..self.bin_starts[bin + 1] as usize]
    }

    /// The patch that reflects at a point of a mirror: a wall or slab if there is one, else a solid's face
    /// seen from outside.
    #[inline(always)]
    pub(crate) fn reflector_at(&self, mirror: &Mirror, point: DVec3, direction: DVec3) -> Option<&Patch> {
        let uv = mirror.coordinates_of(point);
        for &index in self.patches_near(mirror, uv) {
            let patch = &self.patches[index as usize];
            if patch.contains(uv) && patch.kind().reflects(direction.dot(mirror.normal) < 0.0) {
                return Some(patch);
            }
        }
        None
    }

    /// Visits the patches that a ray crosses at a point of a mirror: at most one wall or slab,
    /// and one face of each solid.
    #[inline(always)]
    pub(crate) fn for_each_crossed<'a>(
        &'a self,
        mirror: &Mirror,
        point: DVec3,
        mut visit: impl FnMut(&'a Patch),
    ) {
        let uv = mirror.coordinates_of(point);
        let mut last_solid = None;
        for &index in self.patches_near(mirror, uv) {
            let patch = &self.patches[index as usize];
            if patch.contains(uv) && last_solid != Some(patch.solid) {
                visit(patch);
                if !mirror.has_solids {
                    return;
                }
                last_solid = Some(patch.solid);
            }
        }
    }
}
