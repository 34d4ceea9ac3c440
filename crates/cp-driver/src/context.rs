//! What every step of a run needs.

use crate::console::Console;
use crate::folder::Folder;
use crate::input::OutputTable;
use crate::signals::Signals;
use crate::stopwatch::Stopwatch;
use cp_coulomb::stages::Machine;

pub struct Context {
    pub output: OutputTable,
    /// The input with its defaults, as files record it.
    pub resolved_input: serde_json::Value,
    pub machine: Machine,
    pub console: Console,
    pub folder: Folder,
    pub signals: Signals,
    pub stages: Stopwatch,
}
