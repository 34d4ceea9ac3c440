//! The command line, run as its users run it.

mod chemistry;
mod files;
mod inputs;
mod job;
mod library;
mod runs;
