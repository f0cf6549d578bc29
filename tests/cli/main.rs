//! The `wavewalk` command, as a user runs it.

mod bad_input;
mod check;
mod measured;
mod reference;
mod run;
mod support;
mod trace;
