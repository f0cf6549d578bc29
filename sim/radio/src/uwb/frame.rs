//! How long a frame is on the air.

use super::Uwb;

/// A frame's two parts. Its timestamp marks the instant between them.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct FrameTime {
    /// The preamble and the start-of-frame delimiter.
    pub before_marker_s: f64,
    /// The header and the data.
    pub after_marker_s: f64,
}

impl FrameTime {
    /// From the first pulse to the last.
    pub fn total_s(self) -> f64 {
        self.before_marker_s + self.after_marker_s
    }
}

impl Uwb {
    /// For a frame of so many bytes, checksum included.
    pub fn frame_time(&self, bytes: u32) -> FrameTime {
        const HEADER_BITS: f64 = 21.0;
        let (delimiter_symbols, header_bit_ns, data_bit_ns) = match self.data_rate_kbps {
            110 => (64, 8205.13, 8205.13),
            850 => (8, 1025.64, 1025.64),
            _ => (8, 1025.64, 128.21),
        };
        // Reed–Solomon adds 48 bits to each block of up to 330.
        let data_bits = 8 * bytes + 48 * (8 * bytes).div_ceil(330);
        FrameTime {
            before_marker_s: f64::from(self.preamble + delimiter_symbols) * self.symbol_s(),
            after_marker_s: (HEADER_BITS * header_bit_ns + f64::from(data_bits) * data_bit_ns) * 1e-9,
        }
    }
}
