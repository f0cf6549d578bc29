//! The columns that tables can have, with the header names and units that are recognised for each.

use crate::records::GRAVITY_M_PER_S2;

/// What a column measures, which decides the units that its header may give.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Quantity {
    Text,
    Length,
    Time,
    Power,
    Angle,
    Acceleration,
    AngularRate,
    Magnetic,
}

/// A CSV column: the header name that wavewalk writes, and the aliases that it reads.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Column {
    pub(crate) name: &'static str,
    pub(crate) quantity: Quantity,
    /// Header names in lower case, without spaces or units. An earlier alias wins over a later one.
    aliases: &'static [&'static str],
}

const fn column(name: &'static str, quantity: Quantity, aliases: &'static [&'static str]) -> Column {
    Column { name, quantity, aliases }
}

pub(crate) const X: Column = column("x", Quantity::Length, &["x", "posx", "positionx", "xpos"]);
pub(crate) const Y: Column = column("y", Quantity::Length, &["y", "posy", "positiony", "ypos"]);
pub(crate) const Z: Column = column("z", Quantity::Length, &["z", "posz", "positionz", "zpos", "height"]);
pub(crate) const HEADING: Column = column("heading_deg", Quantity::Angle, &["heading", "yaw"]);
pub(crate) const ID: Column = column("id", Quantity::Text, &["id", "anchor", "anchorid", "name"]);
pub(crate) const TIME: Column = column(
    "time_s",
    Quantity::Time,
    &[
        "time",
        "timestamp",
        "t",
        "datetime",
        "ts",
        "epoch",
        "epochtime",
        "unixtime",
        "timeutc",
        "timestamputc",
        "elapsed",
        "elapsedtime",
        "seconds",
    ],
);
pub(crate) const TAG: Column =
    column("tag", Quantity::Text, &["tag", "tagid", "tagname", "device", "deviceid"]);
pub(crate) const ANCHOR: Column = column(
    "anchor",
    Quantity::Text,
    &["anchor", "anchorid", "anchorname", "beacon", "beaconid", "ap", "bssid"],
);
pub(crate) const RANGE: Column =
    column("range_m", Quantity::Length, &["range", "distance", "dist", "measuredrange", "measureddistance"]);
pub(crate) const RSSI: Column =
    column("rssi_dbm", Quantity::Power, &["rssi", "rss", "rxpower", "rxlevel", "signalstrength"]);
pub(crate) const FIRST_PATH: Column =
    column("first_path_dbm", Quantity::Power, &["firstpath", "firstpathpower", "fppower", "rssifp"]);

pub(crate) const REFERENCE: Column = column("reference", Quantity::Text, &["reference", "referenceanchor"]);
pub(crate) const DIFFERENCE: Column =
    column("difference_m", Quantity::Length, &["difference", "rangedifference"]);
pub(crate) const LINK: Column = column("link", Quantity::Text, &["link", "linkid", "point"]);
pub(crate) const LINE_OF_SIGHT: Column =
    column("line_of_sight", Quantity::Text, &["lineofsight", "los", "label"]);

pub(crate) const DATE: Column = column("date", Quantity::Text, &["date"]);
/// Numbers the rounds of a log without times.
pub(crate) const ROUND: Column = column("round", Quantity::Text, &["round"]);

pub(crate) const X1: Column =
    column("x1", Quantity::Length, &["x1", "fromx", "xfrom", "startx", "xstart", "ax", "xa"]);
pub(crate) const Y1: Column =
    column("y1", Quantity::Length, &["y1", "fromy", "yfrom", "starty", "ystart", "ay", "ya"]);
pub(crate) const X2: Column =
    column("x2", Quantity::Length, &["x2", "tox", "xto", "endx", "xend", "bx", "xb"]);
pub(crate) const Y2: Column =
    column("y2", Quantity::Length, &["y2", "toy", "yto", "endy", "yend", "by", "yb"]);
pub(crate) const THICKNESS: Column =
    column("thickness_m", Quantity::Length, &["thickness", "wallthickness", "width"]);
pub(crate) const HEIGHT: Column = column("height_m", Quantity::Length, &["height"]);
pub(crate) const SILL: Column = column("sill_m", Quantity::Length, &["sill"]);
pub(crate) const MATERIAL: Column = column("material", Quantity::Text, &["construction", "material"]);
pub(crate) const KIND: Column = column("kind", Quantity::Text, &["kind", "type"]);

/// Every known CSV column. `--column` accepts these names. In a wide table (one column per anchor), none of
/// them is taken for an anchor id.
#[rustfmt::skip]
pub(crate) const ALL: [Column; 34] = [
    TIME, DATE, TAG, ANCHOR, ID, X, Y, Z, RANGE, RSSI, FIRST_PATH, REFERENCE, DIFFERENCE, LINK, LINE_OF_SIGHT,
    ACCELERATION[0], ACCELERATION[1], ACCELERATION[2], ANGULAR_RATE[0], ANGULAR_RATE[1], ANGULAR_RATE[2],
    MAGNETIC[0], MAGNETIC[1], MAGNETIC[2], X1, Y1, X2, Y2, THICKNESS, HEIGHT, SILL, MATERIAL, KIND, HEADING,
];

/// The x, y and z columns of a three-axis sensor. The letter "a" and the stem "acc" give the column `ax` with
/// the alias `accx`, and so on.
macro_rules! triad {
    ($quantity:ident, $letter:literal, $($word:literal),*) => {
        [triad!(@ $quantity, $letter, "x", $($word),*), triad!(@ $quantity, $letter, "y", $($word),*), triad!(@ $quantity, $letter, "z", $($word),*)]
    };
    (@ $quantity:ident, $letter:literal, $axis:literal, $($word:literal),*) => {
        column(concat!($letter, $axis), Quantity::$quantity, &[concat!($letter, $axis), $(concat!($word, $axis)),*])
    };
}

pub(crate) const ACCELERATION: [Column; 3] =
    triad!(Acceleration, "a", "acc", "accel", "acceleration", "accelerometer");
pub(crate) const ANGULAR_RATE: [Column; 3] =
    triad!(AngularRate, "g", "gyr", "gyro", "gyroscope", "angularvelocity");
pub(crate) const MAGNETIC: [Column; 3] = triad!(Magnetic, "m", "mag", "magnetometer", "magneticfield");

impl Quantity {
    /// Each unit's spellings, and the divisor that converts it to wavewalk's unit (m, s, dBm, degrees,
    /// m/s², rad/s or µT).
    pub(crate) fn units(self) -> &'static [(&'static [&'static str], f64)] {
        match self {
            Self::Text => &[],
            Self::Length => &[
                (&["m", "metre", "metres", "meter", "meters"], 1.0),
                (&["cm", "centimetres", "centimeters"], 100.0),
                (&["mm", "millimetres", "millimeters"], 1000.0),
                (&["ft", "feet"], 1.0 / 0.3048),
                (&["in", "inch", "inches"], 1.0 / 0.0254),
            ],
            Self::Time => &[
                (&["s", "sec", "secs", "second", "seconds"], 1.0),
                (&["ms", "msec", "millis", "milliseconds"], 1e3),
                (&["us", "µs", "μs", "micros", "microseconds"], 1e6),
                (&["ns", "nanos", "nanoseconds"], 1e9),
            ],
            Self::Angle => {
                &[(&["deg", "degree", "degrees"], 1.0), (&["rad", "radians"], std::f64::consts::PI / 180.0)]
            }
            Self::Power => &[(&["dbm", "db"], 1.0)],
            Self::Acceleration => &[
                (&["ms2", "ms²", "mss"], 1.0),
                (&["g"], 1.0 / GRAVITY_M_PER_S2),
                (&["mg"], 1e3 / GRAVITY_M_PER_S2),
            ],
            // "s" stands for "°/s", since `normalise` keeps only letters and digits.
            Self::AngularRate => {
                &[(&["rads", "radsec"], 1.0), (&["degs", "degsec", "dps", "s"], 180.0 / std::f64::consts::PI)]
            }
            Self::Magnetic => {
                &[(&["ut", "µt", "μt"], 1.0), (&["nt"], 1e3), (&["g", "gauss"], 0.01), (&["mg"], 10.0)]
            }
        }
    }

    /// The divisor that converts a unit such as `(mm)` or `deg/s` to wavewalk's unit.
    pub(crate) fn unit_divisor(self, unit: &str) -> Option<f64> {
        let unit = normalise(unit);
        self.units().iter().find(|(spellings, _)| spellings.contains(&&*unit)).map(|&(_, divisor)| divisor)
    }

    /// Splits a header that ends in a unit, such as `Entfernung [mm]`, into its name and the unit's divisor.
    pub(crate) fn split_unit(self, header: &str) -> Option<(&str, f64)> {
        let starts = header.match_indices(['(', '[', '_', ' ']);
        starts
            .into_iter()
            .find_map(|(start, _)| Some((header[..start].trim_end(), self.unit_divisor(&header[start..])?)))
    }
}

/// Normalises a header for comparison: lower case, letters and digits only.
pub(crate) fn normalise(header: &str) -> String {
    header.to_lowercase().chars().filter(|letter| letter.is_alphanumeric()).collect()
}

/// How well a header matches a column.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct HeaderMatch {
    /// Lower is better: 0 for a header that the user named with `--column`, then the
    /// column's aliases in order.
    pub(crate) rank: usize,
    /// The divisor that converts the column's values to wavewalk's unit, if the header gives a unit.
    pub(crate) divisor: Option<f64>,
}

impl Column {
    /// An axis of a three-axis sensor in a table of that sensor alone, where "x" or "X (m/s^2)" names it too.
    pub(crate) fn or_bare_axis(self, axis: usize) -> Self {
        const ALIASES: [&[&str]; 3] = [
            &["x", "accelerationx", "gravityx", "gyroscopex", "magneticfieldx"],
            &["y", "accelerationy", "gravityy", "gyroscopey", "magneticfieldy"],
            &["z", "accelerationz", "gravityz", "gyroscopez", "magneticfieldz"],
        ];
        Self { aliases: ALIASES[axis], ..self }
    }

    /// Matches a header such as `range_m`, `Range (mm)` or `DISTANCE` against this column's aliases.
    pub(crate) fn match_header(&self, header: &str) -> Option<HeaderMatch> {
        let header = normalise(header);
        self.aliases.iter().enumerate().find_map(|(rank, alias)| {
            let divisor = match header.strip_prefix(alias)? {
                "" => None,
                unit => Some(self.quantity.unit_divisor(unit)?),
            };
            Some(HeaderMatch { rank: rank + 1, divisor })
        })
    }
}
