//! Plain statistics of samples.

use statrs::distribution::{ContinuousCDF, StudentsT};

/// The values in ascending order.
pub fn sorted(values: impl Iterator<Item = f64>) -> Vec<f64> {
    let mut values: Vec<_> = values.collect();
    values.sort_by(f64::total_cmp);
    values
}

/// NaN for no values.
pub fn mean(values: impl Iterator<Item = f64>) -> f64 {
    let (sum, count) = values.fold((0.0, 0.0), |(sum, count), value| (sum + value, count + 1.0));
    sum / count
}

/// The mean and the standard deviation.
pub fn moments(values: &[f64]) -> (f64, f64) {
    let centre = mean(values.iter().copied());
    (centre, mean(values.iter().map(|value| (value - centre).powi(2))).sqrt())
}

/// Half the width of the mean's 95% confidence interval, by Student's t. NaN for fewer than two values.
pub fn confidence_95(values: &[f64]) -> f64 {
    let freedom = values.len() as f64 - 1.0;
    StudentsT::new(0.0, 1.0, freedom)
        .map_or(f64::NAN, |t| t.inverse_cdf(0.975) * moments(values).1 / freedom.sqrt())
}

/// Interpolated between ranks, as NumPy does by default. NaN for no values.
pub fn quantile(sorted: &[f64], share: f64) -> f64 {
    let Some(last) = sorted.len().checked_sub(1) else { return f64::NAN };
    let rank = share * last as f64;
    let (low, high) = (sorted[rank as usize], sorted[last.min(rank as usize + 1)]);
    low + (high - low) * rank.fract()
}
