//! The host's view of the shaders agrees with a WGSL compiler's. This needs no adapter.

use naga::valid::{Capabilities, ValidationFlags, Validator};
use naga::{Expression, Literal, Module, TypeInner};
use wavewalk_shaders::{Kernel, SOURCE, WORKGROUP_SIZE, constants, layout};

fn module() -> Module {
    naga::front::wgsl::parse_str(SOURCE).unwrap_or_else(|error| panic!("{}", error.emit_to_string(SOURCE)))
}

#[test]
fn structs_have_the_same_fields_at_the_same_offsets() {
    let module = module();
    for &layout::Shape { name, size, fields } in layout::SHAPES {
        let (_, found) = module.types.iter().find(|(_, kind)| kind.name.as_deref() == Some(name)).unwrap();
        let TypeInner::Struct { members, span } = &found.inner else { panic!("{name} is no struct") };
        let in_wgsl: Vec<_> =
            members.iter().map(|m| (m.name.as_deref().unwrap(), m.offset as usize)).collect();
        assert_eq!((*span as usize, &in_wgsl[..]), (size, fields), "{name}");
    }
}

#[test]
fn constants_have_the_same_values() {
    let module = module();
    let integers = [
        ("WORKGROUP_SIZE", WORKGROUP_SIZE),
        ("QUEUE_FULL", constants::QUEUE_FULL),
        ("TABLE_FULL", constants::TABLE_FULL),
        ("LOOP_CUT_SHORT", constants::LOOP_CUT_SHORT),
        ("PATHS_FULL", constants::PATHS_FULL),
        ("OUTSIDE", constants::OUTSIDE),
        ("MAX_OBSTACLES", constants::MAX_OBSTACLES),
        ("EDGES_PER_INVOCATION", constants::EDGES_PER_INVOCATION),
        ("NONE", constants::NONE),
        ("LEAVES_DOWNWARD", constants::LEAVES_DOWNWARD),
        ("NO_WAY", constants::NO_WAY.into()),
        ("SLOPE_SHIFT", constants::SLOPE_SHIFT),
        ("SLOPE_STEPS", constants::SLOPE_STEPS as u32),
        ("GRADES", constants::GRADES as u32),
        ("AZIMUTHS", constants::AZIMUTHS as u32),
        ("BOUNCE_COUNTS", constants::BOUNCE_COUNTS as u32),
    ];
    let floats = [
        ("MAX_WIDTH_RAD", constants::MAX_WIDTH_RAD as f32),
        ("MIN_FIELD_OF_DIRECT", constants::MIN_FIELD_OF_DIRECT as f32),
        ("MAX_DETOUR_M", constants::MAX_DETOUR_M as f32),
        ("MAX_FURNISHED_DETOUR_M", constants::MAX_FURNISHED_DETOUR_M as f32),
        ("MIN_BENT_FIELD", constants::MIN_BENT_FIELD as f32),
        ("STAND_OFF_M", constants::STAND_OFF_M as f32),
        ("DEPTH_PER_FRESNEL_RADIUS", constants::DEPTH_PER_FRESNEL_RADIUS as f32),
        ("FADDEEVA_END", constants::FADDEEVA_END as f32),
        ("OVERLAP", constants::OVERLAP),
        ("PER_DB", constants::PER_DB),
        ("FLAT_TANGENT", constants::FLAT_TANGENT),
    ];
    let integers = integers.map(|(name, value)| (name, Literal::U32(value)));
    for (name, value) in integers.into_iter().chain(floats.map(|(name, value)| (name, Literal::F32(value)))) {
        let (_, constant) = module.constants.iter().find(|(_, c)| c.name.as_deref() == Some(name)).unwrap();
        assert_eq!(module.global_expressions[constant.init], Expression::Literal(value), "{name}");
    }
}

#[test]
fn kernels_bind_the_buffers_that_they_use() {
    let module = module();
    let info = Validator::new(ValidationFlags::all(), Capabilities::empty())
        .validate(&module)
        .unwrap_or_else(|error| panic!("{}", error.emit_to_string(SOURCE)));
    for kernel in Kernel::ALL {
        let index = module.entry_points.iter().position(|entry| entry.name == kernel.entry_point()).unwrap();
        let used = module
            .global_variables
            .iter()
            .filter(|&(handle, _)| !info.get_entry_point(index)[handle].is_empty());
        let in_wgsl: Vec<_> = used
            .filter_map(|(_, global)| {
                Some((global.name.as_ref()?.replace('_', ""), global.binding.as_ref()?.binding))
            })
            .collect();
        let on_host: Vec<_> =
            kernel.bindings().iter().map(|&b| (format!("{b:?}").to_lowercase(), b as u32)).collect();
        assert_eq!(in_wgsl, on_host, "{kernel:?}");
    }
}
