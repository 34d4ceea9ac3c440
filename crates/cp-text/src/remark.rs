//! What a reader has to say about a file that it did read.

/// Something that a user should be told.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Remark {
    /// It only informs.
    Note(String),
    /// It changes what a number means, or puts one in doubt.
    Warning(String),
}

impl Remark {
    /// A [`Remark::Note`].
    pub fn note(text: impl Into<String>) -> Self {
        Self::Note(text.into())
    }

    /// A [`Remark::Warning`].
    pub fn warning(text: impl Into<String>) -> Self {
        Self::Warning(text.into())
    }

    /// What it says.
    pub fn text(&self) -> &str {
        match self {
            Self::Note(text) | Self::Warning(text) => text,
        }
    }

    /// Whether it is a warning.
    pub fn is_warning(&self) -> bool {
        matches!(self, Self::Warning(_))
    }
}
