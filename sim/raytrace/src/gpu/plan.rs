//! Copies a storey's floor plan to the device, with its tables of least losses.

use wavewalk_shaders::Binding;
use wavewalk_shaders::constants::{BOUNCE_COUNTS, GRADES};
use wavewalk_shaders::layout::{self};

use super::Gpu;
use super::device::Buffers;
use crate::bounds::{Bounds, Loss};
use crate::geometry::FloorPlan;

pub(super) fn upload(gpu: &Gpu, plan: &FloorPlan, bounds: &Bounds) -> Buffers {
    let graded = (0..BOUNCE_COUNTS * 2 * GRADES).map(|index| bounds.of_bounces_by_index(index as i32));
    let by_step = bounds.bounces.as_flattened().as_flattened().iter().map(|&loss| Loss::from(loss));
    let mut losses: Vec<_> = graded.chain(by_step).collect();
    let first_row = losses.len() as u32;
    losses.extend(bounds.rows.as_flattened().as_flattened().iter().map(|&loss| Loss::from(loss)));
    let levels = bounds.levels.iter().map(|level| layout::Level {
        phases: level.phases,
        period: level.period.min(f32::MAX / 4.0),
        first_loss: first_row + 2 * GRADES as u32 * level.first_row,
        transmissions: level.transmissions.into(),
        padding: 0,
    });

    let (mut zones, mut ledges) = (Vec::new(), Vec::new());
    for (zone, number) in plan.zones.iter().zip(0..) {
        let first_ledge = ledges.len() as u32;
        for (ledge, table) in zone.ledges.iter().zip(bounds.at_ledges(number)) {
            let first_loss = losses.len() as u32;
            ledges.push(layout::Ledge { height: ledge.height as f32, mirror: ledge.mirror, first_loss });
            losses.extend(table.as_flattened().iter().map(|&loss| Loss::from(loss)));
        }
        zones.push(layout::Zone {
            ledges: [first_ledge, ledges.len() as u32],
            reach_m: zone.reach_m,
            solid_top: zone.filling.map_or(0.0, |filling| filling.top as f32),
            loss_per_m: zone.filling.map_or(0.0, |filling| bounds.per_m[filling.surface as usize]),
            is_tilted: zone.tilted.is_some().into(),
        });
    }

    let sides = plan.triangulation.sides.iter().enumerate().map(|(number, side)| {
        let corner = |step: usize| plan.triangulation.cells[number / 3][(number + step) % 3].as_vec2().into();
        layout::Side {
            normal: side.normal.as_vec2().into(),
            start: corner(0),
            end: corner(1),
            opposite: corner(2),
            levels: bounds.level_range(side.column, side.is_against_mirror),
            offset: side.offset as f32,
            twin: side.twin,
            mirror: plan.columns[side.column as usize].mirror,
            zone: side.zone,
            is_boundary: side.is_boundary.into(),
            padding: 0,
        }
    });
    vec![
        (Binding::Sides, gpu.upload(&sides.collect::<Vec<_>>())),
        (Binding::Levels, gpu.upload(&levels.collect::<Vec<_>>())),
        (Binding::Zones, gpu.upload(&zones)),
        (Binding::Ledges, gpu.upload(&ledges)),
        (Binding::Losses, gpu.upload(&losses)),
    ]
}
