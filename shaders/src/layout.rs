//! The host's copies of the structs in the `layout.wgsl` files, which explain their fields.
//! A test compares the two.

#![allow(missing_docs, reason = "the WGSL explains each")]

use bytemuck::{Pod, Zeroable};

/// A struct's memory layout on the host.
pub struct Shape {
    pub name: &'static str,
    pub size: usize,
    /// Each field's name and offset.
    pub fields: &'static [(&'static str, usize)],
}

macro_rules! shared_structs {
    ($($name:ident { $($field:ident: $kind:ty),* $(,)? })*) => {
        $(
            #[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
            #[repr(C)]
            pub struct $name { $(pub $field: $kind),* }
        )*

        pub const SHAPES: &[Shape] = &[$(Shape {
            name: stringify!($name),
            size: size_of::<$name>(),
            fields: &[$((stringify!($field), std::mem::offset_of!($name, $field))),*],
        }),*];
    };
}

shared_structs! {
    Params {
        anchor: [f32; 3], wavenumber_per_m: f32,
        half_size_m: [f32; 3], max_range_m: f32,
        cells_per_m: [f32; 3], nudge_m: f32,
        cells: [u32; 3], max_interactions: u32,
        tiles: [u32; 2], max_reflections: u32, target_count: u32,
        margin_m: f32, margin_per_m: f32, range_margin: f32, two: u32,
        polarisation_real: [f32; 3], is_polarised: u32,
        polarisation_imaginary: [f32; 3], cross_weight: f32,
        horizon_sine: f32, seam_m: f32, storey_z: [f32; 2],
        outer_z: [f32; 2], slabs: [u32; 2],
        window_cells: [u32; 2], windows_per_m: [f32; 2],
        points_low: [f32; 2], points_high: [f32; 2],
        storey: u32, rays_per_survivor: f32, prism_count: u32, edge_count: u32,
    }
    Counters {
        queued: u32, waiting: u32, advances: u32, faults: u32,
        legs: u32, samples: u32, volumes: [u32; 4],
        tubes: [u32; 2], stops: u32, turns: u32, profiles: u32, arrivals: u32,
    }
    Node { low: [f32; 3], skip: u32, high: [f32; 3], mirror: u32 }
    Mirror {
        normal: [f32; 3], offset: f32,
        u_axis: [f32; 3], first_bin: u32,
        v_axis: [f32; 3], padding: u32,
        bins_low: [f32; 2], bins_per_m: [f32; 2],
        bins: [u32; 2], more_padding: [u32; 2],
    }
    Patch {
        per_u: [f32; 4], per_v: [f32; 4], constant: [f32; 4],
        surface: u32, solid: u32, is_flipped: u32, padding: u32,
    }
    Response { first_row: u32, steps: u32, transmissions: u32, excess_index: f32, extinction: f32 }
    Row { coefficients: [f32; 4], excess_m: f32 }
    Slot { key: u32, parent: u32, cells: u32, known_cells: u32 }
    Cutoff { early_m: f32, max_loss_db: f32, db_per_reflection: f32 }
    Target { vector: [f32; 3], cell: u32, cutoff: Cutoff, slab_transmission: f32 }
    Leg {
        origin: [f32; 3], travelled_m: f32,
        direction: [f32; 3], sequence: u32,
        wave: [u32; 12],
        mirror: u32, exit_m: f32, weight: f32, slab_transmission: f32,
    }
    Pair { point: u32, sequence: u32 }
    Arrival {
        departure: [f32; 3], length_m: f32,
        direction: [f32; 3], excess_m: f32,
        received: [f32; 2], signature: f32, numbers: u32,
        cross: [f32; 2], diffractions: u32, padding: u32,
    }
    Side {
        normal: [f32; 2], start: [f32; 2], end: [f32; 2], opposite: [f32; 2],
        levels: [u32; 2], offset: f32, twin: u32,
        mirror: u32, zone: u32, is_boundary: u32, padding: u32,
    }
    Level { phases: [f32; 2], period: f32, first_loss: u32, transmissions: u32, padding: u32 }
    Zone { ledges: [u32; 2], reach_m: f32, solid_top: f32, loss_per_m: f32, is_tilted: u32 }
    Ledge { height: f32, mirror: u32, first_loss: u32 }
    Beam {
        apex: [f32; 2], right: [f32; 2], left: [f32; 2], entry: u32, exit: u32,
        stop: u32, stop_count: u32, tubes: u32, padding: u32,
    }
    Tube { slopes: [f32; 2], start: f32, lead: f32, loss: i32, kind: u32, turn: u32, next: u32 }
    Profile { apex: [f32; 2], climb: f32, stop: u32, turn: u32, zone: u32, numbers: u32, reflections: u32 }
    Prism {
        centre: [f32; 2], outline: [u32; 2], corners: [u32; 2],
        radius_m: f32, floor_z: f32, top_z: f32, ceiling_z: f32, surface: u32, padding: u32,
    }
    Edge {
        start: [f32; 3], length_m: f32,
        along: [f32; 3], wedge_index: f32,
        mirrors: [u32; 4], half_planes: [u32; 2], next_corners: [u32; 2],
    }
    HalfPlane { normal: [f32; 3], surface: u32, inward: [f32; 3], is_alone: u32 }
}
