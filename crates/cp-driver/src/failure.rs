//! The message and the exit status of a failure.

use cp_coulomb::Error;
use std::process::ExitCode;

/// 2 if the user can mend it by changing the input, and else 1.
pub fn status(error: &Error) -> u8 {
    if matches!(error, Error::Input(_) | Error::Memory(_)) { 2 } else { 1 }
}

pub fn announce(error: &Error) -> ExitCode {
    crate::console::to_stderr(&match error {
        Error::Interrupted => "interrupted; the same command resumes the run".into(),
        cause => format!("error: {cause}"),
    });
    status(error).into()
}
