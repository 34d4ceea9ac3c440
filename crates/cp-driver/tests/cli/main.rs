//! The command line, run as its users run it.

mod cases;
mod chemistry;
mod files;
mod inputs;
mod job;
mod launchers;
mod library;
mod runs;
