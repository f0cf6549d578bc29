//! `grid`: a point-mass filter on the walkable cells. Its parts are in `grid/`.

use crate::spec::{Input, Needs, Spec};

pub(super) const SPEC: Spec = Spec {
    name: "grid",
    summary: "A point-mass filter on the walkable cells, for ranges, TDoA and RSSI",
    needs: Needs::Any(&[Input::Ranges, Input::Tdoa, Input::Rssi]),
    accepts: &[Input::Lattice],
    is_live: true,
    is_default: false,
    no_fix_cause: Some("no tag is heard three times within a few seconds"),
    start: |context| crate::grid::start(context, false),
};
