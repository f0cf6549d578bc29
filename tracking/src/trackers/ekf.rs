//! `ekf`: a robust, adaptive EKF for real logs, on ranges or TDoA. Its parts are in `adaptive/`.

use wavewalk_records::Fix;

use crate::adaptive::Bank;
use crate::context::Context;
use crate::spec::{Input, Needs, Spec};
use crate::tracker::{Measurement, Tracker};

pub(super) const SPEC: Spec = Spec {
    needs: Needs::Any(&[Input::Ranges, Input::Tdoa]),
    ..Spec::on_ranges(
        "ekf",
        "A robust EKF that learns the noise and the antenna delay, on ranges or TDoA",
        |context| {
            Some(Box::new(Ekf {
                context,
                on_ranges: Bank::new(context, false)?,
                on_tdoa: Bank::new(context, true)?,
            }))
        },
    )
};

/// Ranges and TDoA are not fused: a tag that sends both has an independent filter for each.
struct Ekf<'a> {
    context: Context<'a>,
    on_ranges: Bank,
    on_tdoa: Bank,
}

impl Tracker for Ekf<'_> {
    fn update(&mut self, measurement: Measurement<'_>, fixes: &mut Vec<Fix>) {
        let Some(epoch) = self.context.epoch_of(measurement) else { return };
        let bank = if epoch.has_pseudoranges() { &mut self.on_tdoa } else { &mut self.on_ranges };
        fixes.extend(bank.update(&epoch));
    }

    fn finish(&mut self, fixes: &mut Vec<Fix>) {
        fixes.extend(self.on_ranges.finish());
    }
}
