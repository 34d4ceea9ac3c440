//! Why a command failed, and its exit status.

use std::process::ExitCode;

#[derive(Debug)]
pub enum Failure {
    /// The user can fix it by changing the input.
    Input(String),
    Computation(String),
    Interrupted,
}

pub type Outcome<T = ()> = Result<T, Failure>;

pub fn refuse<T>(cause: impl Into<String>) -> Outcome<T> {
    Err(Failure::Input(cause.into()))
}

impl Failure {
    pub fn status(&self) -> u8 {
        if matches!(self, Self::Input(_)) { 2 } else { 1 }
    }

    pub fn announce(&self) -> ExitCode {
        crate::console::to_stderr(&match self {
            Self::Input(cause) | Self::Computation(cause) => format!("error: {cause}"),
            Self::Interrupted => "interrupted; the same command resumes the run".into(),
        });
        self.status().into()
    }

    /// Puts `place` before the cause.
    pub fn at(self, place: impl std::fmt::Display) -> Self {
        match self {
            Self::Input(cause) => Self::Input(format!("{place}: {cause}")),
            Self::Computation(cause) => Self::Computation(format!("{place}: {cause}")),
            Self::Interrupted => self,
        }
    }
}

macro_rules! classify {
    ($($error:ty: $($pattern:pat => $failure:expr),+;)+) => {$(
        impl From<$error> for Failure {
            fn from(error: $error) -> Self {
                match error {
                    $($pattern => $failure(error.to_string()),)+
                }
            }
        }
    )+};
}

classify! {
    cp_text::TextError: _ => Self::Input;
    cp_basis::BasisError: _ => Self::Input;
    cp_io::IoError: cp_io::IoError::Write { .. } => Self::Computation, _ => Self::Input;
    cp_df::DfError: cp_df::DfError::Numerical(_) => Self::Computation, _ => Self::Input;
    cp_scf::ScfError:
        cp_scf::ScfError::Input(_) => Self::Input,
        cp_scf::ScfError::Interrupted => (|_| Self::Interrupted),
        _ => Self::Computation;
    cp_core::Error:
        cp_core::Error::Interrupted => (|_| Self::Interrupted),
        cp_core::Error::Numerical(_) | cp_core::Error::TargetNotMet { .. } | cp_core::Error::ForeignSnapshot => Self::Computation,
        _ => Self::Input;
}
