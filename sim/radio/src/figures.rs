//! The usual figures of an impulse response.

use wavewalk_raytrace::Path;

/// What a link's paths add up to.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct ChannelFigures {
    /// Of the earliest path, however weak.
    pub first_delay_ns: f64,
    /// Of the earliest path.
    pub first_gain_db: f64,
    /// The sum of the paths' powers, so without fading.
    pub gain_db: f64,
    /// The deviation of the delays, weighted by power.
    pub rms_delay_spread_ns: f64,
    /// Whether the straight line is clear.
    pub has_line_of_sight: bool,
}

impl ChannelFigures {
    /// For paths that are sorted by delay, if there are any.
    pub fn of(paths: &[Path]) -> Option<Self> {
        let first = paths.first()?;
        let (mut power, mut first_moment, mut second_moment) = (0.0, 0.0, 0.0);
        for path in paths {
            let lag_ns = path.delay_ns - first.delay_ns;
            power += path.power();
            first_moment += path.power() * lag_ns;
            second_moment += path.power() * lag_ns * lag_ns;
        }
        Some(Self {
            first_delay_ns: first.delay_ns,
            first_gain_db: 10.0 * first.power().log10(),
            gain_db: 10.0 * power.log10(),
            rms_delay_spread_ns: (second_moment / power - (first_moment / power).powi(2)).max(0.0).sqrt(),
            has_line_of_sight: paths.iter().any(Path::is_line_of_sight),
        })
    }
}
