//! Runs trackers on measurements, and scores them. Internal to wavewalk.
//!
//! In: ranges, TDoA, RSSI and IMU samples, as whole logs or as they arrive, and any ground truth.
//! Out: tracks and their errors. It also fits range noise and trains the NLOS classifier.
//!
//! [`Trackers::select`] chooses and refuses trackers by the inputs that each one declares.
//! [`Trackers::run`] runs them on [`Streams`], and [`Truth::score`] gives their errors.

mod accuracy;
mod anchor_survey;
mod classifier_file;
mod classify;
mod findings;
mod fit_noise;
mod lattices;
mod live;
mod logs;
mod radio_maps;
mod rooms;
mod run;
mod selection;
mod steps;
mod storeys;
mod streams;
mod tracks;
mod truth;
mod uwb_anchors;

pub use accuracy::{Accuracy, summary_table};
pub use anchor_survey::{SurveyOptions, SurveyedAnchors, survey_anchors};
pub use classifier_file::{classifier_text, load_classifier};
pub use classify::{Classified, ClassifyOptions, Confusion, classify, train_classifier};
pub use findings::Findings;
pub use fit_noise::{FittedLink, fit_noise, noise_file, noise_table};
pub use live::{LiveOptions, LiveTracking, TagTracker};
pub use logs::{DeadReckoning, TrackOptions, TrackedLogs, track};
pub use rooms::RoomScore;
pub use run::{StepsAndRooms, Tracked};
pub use selection::{Available, Trackers, need_imu};
pub use storeys::{StoreyErrors, errors_by_storey};
pub use streams::{ImuInput, RssiInput, Streams, UwbInput};
pub use tracks::{Track, no_fix_reason, tracks_table, warn_of_tags_without_fix};
pub use truth::{Course, Truth};
pub use uwb_anchors::UwbAnchors;
