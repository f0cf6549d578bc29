//! `grid-smoother`: `grid` with a backward pass, so that each fix uses later measurements too.

use crate::spec::Spec;

pub(super) const SPEC: Spec = Spec {
    name: "grid-smoother",
    summary: "The same filter, smoothed by later measurements",
    is_live: false,
    start: |context| crate::grid::start(context, true),
    ..super::grid::SPEC
};
